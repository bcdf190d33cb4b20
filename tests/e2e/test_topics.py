"""Creating, checking and naming the topics, on a real broker."""

from kafka import KafkaAdminClient

from tests.support.processes import monrisk


def test_topics_creates_them_once_and_finds_unequal_partitions_and_short_retention(broker):
    flags = ("--broker", broker.address, "--prefix", "layout")
    assert "does not exist" in monrisk("topics", *flags, "--check", status=1).stderr
    created = monrisk("topics", *flags, "--partitions", 2, "--retention", "1d")
    assert created.stdout.count("created") == 8
    assert "layout.alarms: keeps records for 1d" in created.stderr
    assert "created" not in monrisk("topics", *flags).stdout

    admin = KafkaAdminClient(bootstrap_servers=broker.address)
    admin.create_partitions({"layout.alarms": 3})
    admin.close()
    for command in (["topics"], ["run", "--port", 0]):
        assert "layout.alarms: has 3 partitions, and should have 2" in monrisk(*command, *flags, status=1).stderr
