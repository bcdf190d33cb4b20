"""A collector whose source has been silent for too long by the time it starts, so that no test waits for that."""

from functools import partial
from unittest.mock import patch

from risk_core.timebase import DAY
from streams.clock import now_ms
from streams.collector.collecting import Collector
from tests.support.collecting import Collecting
from tests.support.tools import soon


def long_silent(folder, toml):
    behind = [DAY]
    with patch("tests.support.collecting.Collector", partial(Collector, clock=lambda: now_ms() - behind[0])):
        collecting = Collecting(folder, f'{toml}\nmax_silence = "1h"')
    behind[0] = 0
    return collecting


def check_that_only_news_ends_the_silence(collecting, write):
    with collecting as c:
        soon(lambda: c.status.losses)
        assert c.status.good_until is None
        write()
        assert len(c.caught_up().of("alarm")) == 1
