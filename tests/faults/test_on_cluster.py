import pytest

from tests.faults.on_cluster import Schedule, recovery_from_a_hung_broker
from tests.support.broker import Cluster


@pytest.mark.timeout(900)
def test_a_hung_broker_is_left_behind_and_a_short_schedule_is_survived(tmp_path, start):
    cluster = Cluster(tmp_path)
    try:
        # Metadata that is left to age takes five minutes. `make faults` measures how long it really is.
        assert recovery_from_a_hung_broker(cluster.start(), tmp_path, start, 0) < 200
        assert len(Schedule(cluster, tmp_path, start, seed=1, count=12).run()) >= 3
    finally:
        cluster.remove()
