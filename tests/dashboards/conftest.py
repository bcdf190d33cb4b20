import pytest

from tests.dashboards.plants import NOW
from tests.dashboards.timeline import play
from tests.support.dashboards import View, display
from tests.support.events import at
from tests.support.monitoring import Service
from tests.support.tools import tool


@pytest.fixture(scope="session")
def draw():
    with display() as function:
        yield function


@pytest.fixture(scope="session")
def view(tmp_path_factory, draw):
    """Opens a dashboard at a moment of timeline.py."""
    directory = tmp_path_factory.mktemp("dashboards")
    (directory / "prometheus.yml").touch()
    flags = [f"--config.file={directory}/prometheus.yml", f"--storage.tsdb.path={directory}/tsdb"]
    command = [tool("prometheus"), *flags, "--web.enable-remote-write-receiver"]
    with Service().running(command, directory / "prometheus.log") as prometheus:
        play(prometheus)
        yield lambda name, when=NOW, **chosen: View(prometheus, draw, name, at(when) // 1000, chosen, step_s=60)
