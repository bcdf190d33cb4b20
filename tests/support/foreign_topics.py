"""Somebody else's topic on the test broker, and a source that reads it."""

import json
import uuid
from contextlib import closing

from kafka import KafkaAdminClient, TopicPartition

from tests.support.tools import eventually


def message(value, partition=0, **more):
    return {
        "value": value if isinstance(value, bytes | None) else json.dumps(value).encode(),
        "partition": partition,
    } | more


class ForeignTopic:
    def __init__(self, broker, partitions=1, configs=None):
        self.broker, self.name = broker, f"plant.{uuid.uuid4().hex[:8]}"
        self.create(partitions, configs)

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.broker.address))

    def create(self, partitions=1, configs=None):
        with self.admin() as admin:
            admin.create_topics(
                {self.name: {"num_partitions": partitions, "replication_factor": 1, "configs": configs or {}}}
            )
        self._wait_for(partitions)

    def widen(self, partitions):
        with self.admin() as admin:
            admin.create_partitions({self.name: partitions})
        self._wait_for(partitions)

    def delete(self):
        with self.admin() as admin:
            admin.delete_topics([self.name])
        self._wait_for(0)

    def expire(self, before):
        with self.admin() as admin:
            admin.delete_records({TopicPartition(self.name, 0): before})

    def _wait_for(self, partitions):
        with self.admin() as admin:
            eventually(lambda: len(admin.describe_topics([self.name])[0]["partitions"]) == partitions)

    def write(self, messages, **options):
        self.broker.produce([{"topic": self.name, **each} for each in messages], **options)

    def source(self, more="", address=None):
        where = f'url = "kafka://{address or self.broker.address}"\ntopics = ["{self.name}"]'
        return f'[[sources]]\nkind = "kafka"\n{where}\nheartbeat = "1s"\n{more}\n'
