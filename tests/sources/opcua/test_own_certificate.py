"""A client's certificate and key that the user gives, against node-opcua; and what ends a silence there."""

import subprocess

import pytest

from tests.sources.silence import check_that_only_news_ends_the_silence, long_silent
from tests.support.collecting import Collecting
from tests.support.opcua import NodeServer, source, states
from tests.support.tools import tool

USES = "keyUsage=digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign"
URI = "subjectAltName=URI:urn:plant:its-own-name"


def openssl(folder, command):
    subprocess.run([tool("openssl"), *command.split()], cwd=folder, check=True, capture_output=True)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Made by OpenSSL, as a user's would be."""
    folder, request = tmp_path_factory.mktemp("own"), f"req -x509 -days 2 -nodes -subj /CN=own -addext {USES}"
    for command in (
        f"{request} -addext {URI} -newkey rsa:2048 -keyout own.key -out own.pem",
        f"{request} -addext {URI} -newkey rsa:1024 -keyout short.key -out short.pem",
        f"{request} -addext {URI} -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -keyout ec.key -out ec.pem",
        f"{request} -key own.key -out nameless.pem",
        "x509 -in own.pem -key own.key -days -1 -out expired.pem",
        "x509 -in own.pem -outform der -out own.der",
        "pkey -in own.key -outform der -out key.der",
        "pkey -in own.key -aes256 -passout pass:open-sesame -out locked.key",
        "pkcs12 -export -in own.pem -inkey own.key -passout pass: -out own.pfx",
    ):
        openssl(folder, command)
    (folder / "both.pem").write_text((folder / "own.key").read_text() + (folder / "own.pem").read_text())
    (folder / "right").write_text("open-sesame")
    (folder / "wrong").write_text("open-barley")
    return folder


@pytest.fixture(scope="module")
def server(tmp_path_factory, files):
    with NodeServer(tmp_path_factory.mktemp("node-opcua")) as running:
        running.trust(path=str(files / "own.der"))
        running.area(name="plant", marks=True)
        yield running


def toml(server, files, certificate, key, password=None):
    lines = [f'certificate = "{files / certificate}"', f'key = "{files / key}"']
    lines += [f'key_password = {{ file = "{files / password}" }}'] if password else []
    return source(server.port, f'server_certificate = "{server.certificate()}"', *lines, security=None)


def test_it_is_used_in_each_form_and_no_other_is_made(server, files, tmp_path):
    server.alarm(area="plant", name="standing", bare=False)
    server.set(name="plant.standing", value=85)
    for pair in (("own.der", "key.der"), ("own.pem", "locked.key", "right"), ("both.pem", "both.pem")):
        c = Collecting(tmp_path, toml(server, files, *pair), True, False).run()
        assert (c.status.trouble, states(c.events, "standing")) == (None, ["raised medium"])
    assert not list(tmp_path.glob("opcua-client*"))


@pytest.mark.parametrize(
    ("pair", "words"),
    [
        (("own.pem", "locked.key", "wrong"), "key_password does not fit"),
        (("own.pem", "locked.key"), "key_password"),
        (("own.pem", "short.key"), "is not the key of"),
        (("own.pfx", "own.pfx"), "is no certificate in PEM or DER"),
        (("nameless.pem", "own.key"), "has no URI"),
        (("ec.pem", "ec.key"), "RSA"),
        (("short.pem", "short.key"), "2,048"),
        (("expired.pem", "own.key"), "is out of date"),
    ],
)
def test_one_that_cannot_serve_is_explained(server, files, tmp_path, pair, words):
    trouble = Collecting(tmp_path, toml(server, files, *pair), True, False).run().status.trouble
    assert words in trouble and str(files) in trouble
    assert "sesame" not in trouble and "barley" not in trouble


def test_a_refresh_does_not_end_a_silence_and_a_new_alarm_does(server, tmp_path):
    server.area(name="quiet", marks=True)
    server.alarm(area="quiet", name="level", bare=False)
    collecting = long_silent(tmp_path, source(server.port, 'notifier = "nsu=urn:plant;s=quiet"'))
    check_that_only_news_ends_the_silence(collecting, lambda: server.set(name="quiet.level", value=85))
