import ipaddress
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding

from streams.collector.config import load_config
from streams.errors import UserError
from streams.sources.interface import Record, SourceError
from streams.sources.opcua.certificates import trusted_certificate
from tests.support.opcua import checked, source
from tests.support.tools import ROOT, free_port


def loaded(folder, toml):
    (folder / "sources.toml").write_text(toml)
    return load_config(folder / "sources.toml").sources[0]


def test_the_sample_loads():
    (sample,) = load_config(ROOT / "streams/sources/opcua/sample.toml").sources
    assert sample.settings.security == "sign-and-encrypt"
    assert sample.known_feeds() == {("cold-store", "alarms"), ("cold-store", "diagnoses")}


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        (source(1).replace("opc.tcp", "http"), "url: should be like opc.tcp://"),
        (source(1).replace("//", "//me:hunter22@"), "url: should hold no user"),
        (source(1).replace('site = "cold-store"', ""), "site: is required"),
        (source(1, 'password = "hunter22"'), "so that this file holds no secret"),
        (source(1, 'server_fingerprint = "ab"'), "64 hexadecimal digits"),
        (source(1, "severity = { medium = 900 }"), "should rise"),
        (source(1, 'notifier = "Server"'), "should be a node id"),
        (source(1, 'values = [{ element = "a", node = "i=1" }]'), "needs thresholds or words"),
        (source(1, 'values = [{ element = "a", node = "i=1", thresholds = { bad = 1 } }]'), "warning or danger"),
        (source(1, 'values = [{ element = "a", health = "i=1" }, { element = "A", health = "i=2" }]'), "twice"),
    ],
)
def test_a_mistake_is_named(tmp_path, toml, words):
    with pytest.raises(UserError, match=words) as refusal:
        loaded(tmp_path, toml)
    assert "hunter22" not in str(refusal.value)


def test_events_and_heartbeats_take_the_plant_files_spelling(tmp_path):
    (tmp_path / "plant.toml").write_text("[sites.Cold-Store.elements.Pump]")
    opcua = loaded(tmp_path, 'plant = "plant.toml"\n' + source(1))
    event = {
        "type": "diagnosis",
        "site": "cold-store",
        "element": "pump",
        "state": "ok",
        "time": "2024-01-01T00:00:00Z",
    }
    (found,), _ = opcua.mapper(None).events(Record("", (), [], 0, event), 2 * 10**12)
    assert (found["site"], found["element"], opcua.known_feeds()) == ("Cold-Store", "Pump", {("Cold-Store", "alarms")})


def test_a_server_that_is_not_there(tmp_path):
    port = free_port()
    assert f"FAILED: opc.tcp://127.0.0.1:{port}: Connection refused" in checked(tmp_path, source(port))


def issue(name, issuer=None, address=None, days=1):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    builder = x509.CertificateBuilder(
        issuer[0].subject if issuer else subject,
        subject,
        key.public_key(),
        7,
        now - timedelta(9),
        now + timedelta(days),
    ).add_extension(x509.BasicConstraints(address is None, None), True)
    if address:
        names = [x509.UniformResourceIdentifier("urn:plant"), x509.IPAddress(ipaddress.ip_address(address))]
        builder = builder.add_extension(x509.SubjectAlternativeName(names), False)
    return builder.sign(issuer[1] if issuer else key, hashes.SHA256()), key


def test_a_ca_vouches_only_for_this_host_and_in_date(tmp_path):
    root = issue("root of the plant " * 3)
    middle = issue("works " * 10, root)
    (tmp_path / "ca.pem").write_bytes(root[0].public_bytes(Encoding.PEM))
    settings = loaded(tmp_path, source(1, 'ca_file = "ca.pem"')).settings

    def trust(*chain):
        return trusted_certificate(settings, b"".join(each[0].public_bytes(Encoding.DER) for each in chain))

    good = issue("server", middle, "127.0.0.1")
    assert trust(good, middle) == good[0]
    other_host, expired = issue("server", root, "127.0.0.2"), issue("server", root, "127.0.0.1", days=-1)
    for bad in (other_host, expired, issue("server", issue("root of the plant " * 3), "127.0.0.1"), good):
        with pytest.raises(SourceError, match=f'server_fingerprint = "{bad[0].fingerprint(hashes.SHA256()).hex()}"'):
            trust(bad)
