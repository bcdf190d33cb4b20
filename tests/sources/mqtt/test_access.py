import json
import socket
import threading
from contextlib import closing

import pytest

from tests.support.collecting import Collecting
from tests.support.mosquitto import Mosquitto, plugin, run_tool
from tests.support.mqtt_sources import alarm, source, states
from tests.support.security import self_signed
from tests.support.tools import free_port

PASSWORD = "correct-horse-battery"
LOGIN = 'username = "reader"\npassword = { env = "MQTT_PASSWORD" }\n'


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """`tls` wants a password and allows only reading, `mutual` wants a certificate, and `strict` refuses all topics."""
    folder, tls, mutual, strict = tmp_path_factory.mktemp("guarded"), free_port(), free_port(), free_port()
    (certificate, key), (client, _) = self_signed(folder, "broker"), self_signed(folder, "client")
    run_tool("mosquitto_passwd", "-c", "-b", folder / "passwords", "reader", PASSWORD)
    (folder / "acl").write_text("user reader\ntopic read plant/#\n")
    (folder / "roles.json").write_text(json.dumps({"defaultACLAccess": {"subscribe": False}}))
    served = f"certfile {certificate}\nkeyfile {key}"
    settings = (
        f"listener {tls} 127.0.0.1\n{served}\npassword_file {folder}/passwords\nacl_file {folder}/acl\n"
        f"listener {mutual} 127.0.0.1\n{served}\ncafile {client}\nrequire_certificate true\nallow_anonymous true\n"
        f"listener {strict} 127.0.0.1\nallow_anonymous true\nplugin {plugin('dynamic_security')}\n"
        f"plugin_opt_config_file {folder}/roles.json"
    )
    with closing(Mosquitto(folder, settings)) as server:
        server.publish("plant/alarms", alarm(1), retain=True)
        yield folder, {"tls": tls, "mutual": mutual, "strict": strict}


@pytest.mark.parametrize(
    ("listener", "scheme", "keys", "trouble"),
    [
        ("tls", "mqtts", LOGIN + 'ca_file = "HERE/broker.crt"', None),
        ("tls", "mqtts", LOGIN + "verify = false", None),
        ("tls", "mqtts", LOGIN, "is not trusted: self"),
        ("tls", "mqtts", LOGIN.replace("reader", "other") + "verify = false", "check username"),
        ("tls", "mqtts", 'version = "3.1.1"\nverify = false', "check username"),
        ("tls", "mqtt", LOGIN, "mqtt or mqtts"),
        ("mutual", "mqtts", 'verify = false\ncertificate = "HERE/client.crt"\nkey = "HERE/client.key"', None),
        (
            "mutual",
            "mqtts",
            'verify = false\ncertificate = "HERE/client.crt"\nkey = "HERE/broker.key"',
            "matching pair",
        ),
        ("mutual", "mqtts", "verify = false", "certificate"),
        ("strict", "mqtt", "", "refused to subscribe to 'plant/#'"),
        ("strict", "mqtt", 'version = "3.1.1"', "refused to subscribe to 'plant/#'"),
    ],
)
def test_it_gets_in_or_says_why_not(guarded, tmp_path, monkeypatch, listener, scheme, keys, trouble):
    folder, ports = guarded
    monkeypatch.setenv("MQTT_PASSWORD", PASSWORD)
    toml = source(ports[listener], "plant/#", keys.replace("HERE", str(folder)), scheme)
    c = Collecting(tmp_path, toml, once=True).run()
    if trouble is None:
        assert (c.status.trouble, states(c)) == (None, ["raised"])
    else:
        assert trouble in c.status.trouble and PASSWORD not in c.status.trouble
    assert not any(PASSWORD.encode() in each.read_bytes() for each in c.state.iterdir())


def test_a_broker_that_refuses_version_5_is_asked_again_in_3_1_1(tmp_path):
    """Mosquitto speaks both, so a mock refuses the first for its version and the second for its password."""
    versions = []

    def refuse(listener):
        for code in (1, 4):
            with listener.accept()[0] as client:
                versions.append(client.recv(1000).partition(b"MQTT")[2][0])
                client.sendall(bytes([0x20, 2, 0, code]))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=refuse, args=[listener], daemon=True).start()
        c = Collecting(tmp_path, source(listener.getsockname()[1], "a"), once=True).run()
    assert versions == [5, 4]
    assert "check username and password" in c.status.trouble
