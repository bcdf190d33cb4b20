"""Against asyncua's server, which lacks most of Alarms and Conditions."""

import pytest
from asyncua import Client, ua

from tests.support.collecting import Collecting, standing_downs
from tests.support.opcua import PythonServer, checked, settled, source, states
from tests.support.relay import Relay
from tests.support.tools import soon


@pytest.fixture(scope="module")
def server():
    with PythonServer() as running:
        yield running


def test_a_plain_server_is_followed_through_a_cut_and_renewals_of_the_channel(server, tmp_path, monkeypatch):
    opened, original = [], Client.open_secure_channel

    async def short_lived(client, renew=False):
        await original(client, renew)
        client.secure_channel_timeout = 10
        opened.append(renew)

    monkeypatch.setattr(Client, "open_secure_channel", short_lived)
    with Relay(server.port) as relay, Collecting(tmp_path, source(relay.port)) as c:
        settled(c)
        server.send(("low", True, False), ("low", True, False), ("low", True, True), ("mute", True, None))
        settled(c)
        relay.cut()
        server.send(("low", False, True), ("hot", True, False), ("hot", False, False), ("hot", False, True))
        relay.mend()
        settled(c)
    assert states(c.events, "Boiler/low") == ["raised high", "acknowledged", "cleared"]
    assert states(c.events, "Boiler/hot") == ["raised high", "cleared", "acknowledged"]
    assert (c.status.losses, any(opened)) == (0, True)
    assert ["no AckedState" in each["error"] for each in c.rejected] == [True]


def test_an_overflow_that_the_server_announces_is_a_loss(server, tmp_path):
    with Collecting(tmp_path, source(server.port)) as c:
        settled(c)
        server.announce(ua.ObjectIds.EventQueueOverflowEventType)
        settled(c)
        assert c.status.losses == 1


def test_a_restart_is_a_gap_and_a_standing_alarm_is_not_raised_again(server, tmp_path):
    with Collecting(tmp_path, source(server.port)) as c:
        soon(lambda: c.of("feed"))
        server.send(("standing", True, False))
        settled(c)
        server.run(server.server.stop())
        soon(lambda: c.status.trouble and standing_downs(c.events))
        server.run(server.server.start())
        settled(c)
        server.send(("standing", True, False), ("standing", True, True))
        assert states(settled(c)) == ["raised high", "acknowledged"]
        soon(lambda: c.of("feed")[-1]["state"] == "up")
        assert (c.status.losses, len(standing_downs(c.events))) == (1, 1)


def test_security_is_never_given_up_unasked(server, tmp_path):
    report = checked(tmp_path, source(server.port, security=None))
    assert 'FAILED: security: the server has no "sign-and-encrypt"' in report
    assert 'it offers "none"' in report
