"""Somebody else's topic on the test broker, and a source that reads it."""

import json
import uuid

from kafka import TopicPartition

from tests.support.kafka_admin import admin_of, wait_for_partitions, widen


def message(value, partition=0, **more):
    return {
        "value": value if isinstance(value, bytes | None) else json.dumps(value).encode(),
        "partition": partition,
    } | more


class ForeignTopic:
    def __init__(self, broker, partitions=1, configs=None):
        self.broker, self.name = broker, f"plant.{uuid.uuid4().hex[:8]}"
        self.create(partitions, configs)

    def create(self, partitions=1, configs=None):
        with admin_of(self.broker) as admin:
            admin.create_topics(
                {self.name: {"num_partitions": partitions, "replication_factor": 1, "configs": configs or {}}}
            )
        wait_for_partitions(self.broker, {self.name: partitions})

    def widen(self, partitions):
        widen(self.broker, {self.name: partitions})

    def delete(self):
        with admin_of(self.broker) as admin:
            admin.delete_topics([self.name])
        wait_for_partitions(self.broker, {self.name: 0})

    def expire(self, before):
        with admin_of(self.broker) as admin:
            admin.delete_records({TopicPartition(self.name, 0): before})

    def write(self, messages, **options):
        self.broker.produce([{"topic": self.name, **each} for each in messages], **options)

    def source(self, more="", address=None):
        where = f'url = "kafka://{address or self.broker.address}"\ntopics = ["{self.name}"]'
        return f'[[sources]]\nkind = "kafka"\n{where}\nheartbeat = "1s"\n{more}\n'
