"""Sends calls to the input topic as JSON: python producer.py BROKERS TOPIC"""

import json
import random
import sys

from confluent_kafka import KafkaError, Message, Producer

OFFICES = ["Berlin", "Lagos", "Lima", "Osaka", "Oslo"]


def on_delivery(error: KafkaError | None, _message: Message) -> None:
    if error:
        sys.exit(f"not delivered: {error}")


def main(brokers: str, topic: str) -> None:
    # With several shards, an event's partition must follow from its key alone.
    producer = Producer(
        {"bootstrap.servers": brokers, "partitioner": "murmur2_random", "enable.idempotence": True}
    )
    for _ in range(10_000):
        source, target = random.sample(OFFICES, 2)
        key = "\0".join(sorted([source, target]))
        value = json.dumps({"source": source, "target": target})
        producer.produce(topic, key=key, value=value, on_delivery=on_delivery)
    producer.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
