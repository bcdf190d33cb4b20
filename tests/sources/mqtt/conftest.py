from contextlib import closing

import pytest

from tests.support.mosquitto import Mosquitto
from tests.support.relay import Relay


@pytest.fixture(scope="module")
def mosquitto(tmp_path_factory):
    with closing(Mosquitto(tmp_path_factory.mktemp("mosquitto"))) as server:
        yield server


@pytest.fixture
def relay(mosquitto):
    with Relay(mosquitto.port) as relay:
        yield relay
