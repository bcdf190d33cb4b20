"""Getting into a real broker that demands proof of who is calling."""

from tests.support.agreement import eventful_history
from tests.support.broker import SASL_PASSWORD, SASL_USERNAME
from tests.support.events import write_events
from tests.support.processes import monrisk


def test_a_broker_that_demands_sasl_over_tls(pipeline):
    pipeline.plant, events = eventful_history(sites=1)
    broker, secret = pipeline.broker, {"MONRISK_SASL_PASSWORD": SASL_PASSWORD}
    address = ("--broker", broker.secure_address, "--prefix", pipeline.name, "--sasl-username", SASL_USERNAME)
    pipeline.flags = (*address, "--tls-ca", broker.certificate)
    worker = pipeline.worker("--verbose", env=secret)
    sent = monrisk("send", write_events(pipeline.directory / "events.jsonl", events), *pipeline.flags, env=secret)
    pipeline.assert_agrees([worker], events)

    wrong = monrisk("run", *pipeline.flags, "--port", 0, "--verbose", "--sasl-password", "hunter2", status=1)
    assert "refused the SASL user name or password" in wrong.stderr
    untrusted = monrisk("topics", *address, "--tls", env=secret, status=1)
    assert "--tls-ca" in untrusted.stderr
    output = worker.log + sent.stderr + wrong.stderr + untrusted.stderr
    assert SASL_PASSWORD not in output and "hunter2" not in output
