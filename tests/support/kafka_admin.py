"""Changing a test broker's topics as their administrator."""

from contextlib import closing

from kafka import KafkaAdminClient

from tests.support.tools import eventually


def admin_of(broker):
    return closing(KafkaAdminClient(bootstrap_servers=broker.address.split(",")))


def widen(broker, partitions):
    """`partitions` are the new counts, by topic."""
    with admin_of(broker) as admin:
        admin.create_partitions(partitions)
    wait_for_partitions(broker, partitions)


def wait_for_partitions(broker, partitions):
    """The controller answers a change before the broker has heard of it. A deleted topic has 0."""
    with admin_of(broker) as admin:

        def counts():
            return {each["name"]: len(each["partitions"]) for each in admin.describe_topics(list(partitions))}

        eventually(lambda: counts() == partitions)
