"""Prints each whole round of a stream of snapshots: python reader.py BROKERS TOPIC

First compile the messages:
    python -m grpc_tools.protoc -Iproto --python_out=examples proto/hushgraph/v1/*.proto
"""

import sys
import uuid
from collections import defaultdict

from confluent_kafka import Consumer
from hushgraph.v1.release_pb2 import Release


def show(round_number: int, chunks: list[Release]) -> None:
    weights: dict[tuple[str, str], float] = defaultdict(float)
    for chunk in chunks:
        for edge in chunk.edges:
            weights[edge.source, edge.target] += edge.weight
    heaviest = sorted(weights.items(), key=lambda item: -item[1])[:3]
    print(f"round {round_number}: {len(weights)} edges, heaviest {heaviest}", flush=True)


def main(brokers: str, topic: str) -> None:
    consumer = Consumer(
        {
            "bootstrap.servers": brokers,
            "group.id": f"reader-{uuid.uuid4()}",
            "auto.offset.reset": "earliest",
            "isolation.level": "read_committed",
        }
    )
    consumer.subscribe([topic])
    pending: dict[int, list[Release]] = defaultdict(list)
    while True:
        message = consumer.poll(1.0)
        if message is None or message.error():
            continue
        chunk = Release.FromString(message.value())
        if chunk.kind != Release.SNAPSHOT:
            sys.exit("this stream has deltas; read it with hushgraph fetch --follow")
        chunks = pending[chunk.round]
        chunks.append(chunk)
        # A round is whole when every chunk of every shard is there.
        expected = {own.shard: own.chunks for own in chunks}
        if len(expected) == chunk.shards and len(chunks) == sum(expected.values()):
            show(chunk.round, pending.pop(chunk.round))


if __name__ == "__main__":
    main(*sys.argv[1:])
