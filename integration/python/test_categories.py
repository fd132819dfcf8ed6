"""Categories and measures against pandas: from files, from topics of every format."""

import importlib
import io
import json

import networkx
import numpy
import pandas
import pytest
from confluent_kafka import Producer
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from conftest import BINARY, MARKUP, run
from registry import Registry
from test_api import reply
from test_schemas import BY_TOPIC, logical, record, registered

ZONE = "America/Los_Angeles"
START, MIDDLE, END = "2018-10-01", "2018-11-01", "2018-12-01"
ATTRIBUTES = ["--by", "mode,weekday", "--measure", "minutes=0..60", "--measure", "fare=-5..5"]
SETTINGS = ["--epsilon", 10000, "--every", "1mo", "--timezone", ZONE, "--per-round", *ATTRIBUTES]
KEYS = ["month", "mode", "weekday", "source", "target"]


@pytest.fixture(scope="module")
def trips():
    """Heavy enough that at this budget each passes the threshold alone."""
    random = numpy.random.default_rng(1)
    ends = pandas.to_datetime([START, END]).tz_localize(ZONE).tz_convert("UTC")
    times = pandas.date_range(*ends, freq="2h", inclusive="left")
    minutes = random.uniform(-10, 80, len(times))
    return pandas.DataFrame(
        {
            "source": random.choice(["a", "b"], len(times)),
            "target": "c",
            "weight": random.integers(20, 99, len(times)),
            "time": times,
            "mode": random.choice(["bus", MARKUP, None], len(times)),
            "minutes": numpy.where(random.random(len(times)) < 0.1, numpy.nan, minutes),
            "fare": random.integers(-3, 9, len(times)),
        }
    )


def assert_matches_pandas(released, trips):
    local = trips["time"].dt.tz_convert(ZONE)
    truth = trips.assign(
        month=local.dt.strftime("%Y-%m"),
        weekday=local.dt.day_name(),
        minutes=trips["minutes"].clip(0, 60).fillna(30) * trips["weight"],
        fare=trips["fare"].clip(-5, 5) * trips["weight"],
    )
    truth = truth.fillna({"mode": ""}).groupby(KEYS)[["weight", "minutes", "fare"]].sum()
    released = released.assign(month=released["period_start"].str[:7]).fillna({"mode": ""})
    released = released.query("weight > 0.5").set_index(KEYS).sort_index()

    assert list(released.index) == list(truth.index)
    assert numpy.allclose(released["weight"], truth["weight"], rtol=0, atol=0.02)
    for name in ["minutes", "fare"]:
        assert numpy.allclose(released[f"{name}_total"], truth[name], rtol=0, atol=1)
        means = truth[name] / truth["weight"]
        assert numpy.allclose(released[f"{name}_mean"], means, rtol=0, atol=0.05)


@pytest.mark.parametrize("extension", ["csv", "parquet", "jsonl"])
def test_tables_match_pandas_from_a_file(tmp_path, trips, extension):
    path = tmp_path / f"trips.{extension}"
    if extension == "jsonl":
        trips.to_json(path, orient="records", lines=True, date_format="iso")
    else:
        getattr(trips, f"to_{extension}")(path, index=False)
    run(BINARY, "replay", path, *SETTINGS, "--emit", "all", "-o", tmp_path / "months.parquet")
    assert_matches_pandas(pandas.read_parquet(tmp_path / "months.parquet"), trips)


def records_of(trips, kind, registry, stream):
    nullable = {"mode": ["null", "string"], "minutes": ["null", "double"]}
    micros = logical("long", "timestamp-micros")
    avro = record(
        "Trip", source="string", target="string", weight="int", time=micros, fare="int", **nullable
    )
    update = importlib.import_module("hushgraph.v1.edge_update_pb2").EdgeUpdate
    client = SchemaRegistryClient({"url": registry.url})
    with_schema = ProtobufSerializer(update, client, conf=BY_TOPIC)

    for trip in trips.astype(object).where(trips.notna(), None).to_dict("records"):
        if kind == "avro":
            yield registered(registry, avro, trip)
            continue
        if kind == "json":
            yield json.dumps(trip | {"time": trip["time"].isoformat()})
            continue
        message = update(
            **{name: trip[name] for name in ["source", "target", "weight"]},
            time=trip["time"].to_pydatetime(),
            categories={"mode": trip["mode"]} if trip["mode"] else {},
            measures={name: trip[name] for name in ["minutes", "fare"] if trip[name] is not None},
        )
        context = SerializationContext(stream.input, MessageField.VALUE)
        yield message.SerializeToString() if kind == "protobuf" else with_schema(message, context)


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("kind", ["json", "protobuf", "avro", "protobuf with a schema", "produce"])
def test_tables_match_pandas_from_a_topic_across_a_restart(stream, trips, kind):
    registry = Registry()
    topic = [*stream.flags, "--input-topic", stream.input]
    is_early = trips["time"] < pandas.Timestamp(MIDDLE, tz=ZONE)
    for part, end in [(trips[is_early], MIDDLE), (trips[~is_early], END)]:
        if kind == "produce":
            run(BINARY, "produce", "-", *topic, *ATTRIBUTES, input=part.to_csv(index=False))
        else:
            producer = Producer({"bootstrap.servers": stream.brokers})
            for value in records_of(part, kind, registry, stream):
                producer.produce(stream.input, value)
            producer.flush()
        span = ["--start", START, "--end", end, "--backfill", "--listen", "off"]
        run(BINARY, "run", *topic, *SETTINGS, *span, "--schema-registry", registry.url)
    table = run(BINARY, "fetch", *stream.flags, "--from", START, "--to", END, "--raw-labels")
    assert_matches_pandas(pandas.read_csv(io.StringIO(table)), trips)


def test_the_api_picks_a_category_or_adds_them_up(modes):
    def edge(question):
        [edge] = reply(modes, f"/api/query?edge=a,b&{question}")["edges"]
        return round(edge["weight"]), round(edge["measures"]["minutes"]["mean"])

    assert [edge("category=bus"), edge("")] == [(300, 10), (400, 20)]
    assert reply(modes, "/api/overview?category=bus")["categories"] == [[MARKUP], ["bus"]]
    assert len(reply(modes, "/api/graph")["edges"]) == 3
    assert reply(modes, "/api/query?neighbours=a&category=bus")["neighbours"][0]["measures"]
    assert "say which" in reply(modes, "/api/graph?format=graphml", 400)["error"]


def test_networkx_reads_a_category_with_its_means(tmp_path, trips):
    trips.to_csv(path := tmp_path / "trips.csv", index=False)
    run(BINARY, "replay", path, *SETTINGS, "--category", "bus,*", "-o", tmp_path / "bus.graphml")
    graph = networkx.read_graphml(tmp_path / "bus.graphml")
    assert graph.graph["category"] == '["bus",null]'
    assert 0 < graph["a"]["c"]["minutes_mean"] < 60
