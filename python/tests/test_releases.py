"""Releases, beside those of the binary."""

import datetime
import importlib.metadata
import json
import os
import subprocess
import sys
from zoneinfo import ZoneInfo

import hushgraph
import pandas
import pytest


@pytest.fixture(scope="module")
def releases(flights_path):
    return hushgraph.replay(pandas.read_csv(flights_path), epsilon=1, every="1d")


def test_the_wheel_is_what_is_tested(root):
    assert not hushgraph.__file__.startswith(str(root))


def test_it_makes_the_same_kind_of_release_as_the_binary(releases, binary, flights_path, tmp_path):
    releases[-1].save(tmp_path / "ours.jsonl")
    ours = json.loads((tmp_path / "ours.jsonl").read_text())
    flags = ["--epsilon", 1, "--every", "1d", "--format", "jsonl"]
    theirs = json.loads(binary("replay", flights_path, *flags))

    def heavy(release):
        edges = release.pop("edges")
        return {(edge["source"], edge["target"]): edge["weight"] for edge in edges}

    our_edges, their_edges = heavy(ours), heavy(theirs)
    del ours["vertices"], theirs["vertices"]
    assert ours == theirs

    # Eight deviations of a difference, over 200 edges, are passed once in 10¹² runs.
    tolerance = 8 * 2**0.5 * ours["edge_stderr"]
    assert {pair for pair, weight in their_edges.items() if weight > 1000} <= set(our_edges)
    differences = [our_edges[pair] - their_edges[pair] for pair in our_edges.keys() & their_edges]
    assert 0 < max(map(abs, differences)) < tolerance


def test_two_calls_draw_different_noise(flights_path):
    first, second = (hushgraph.release(flights_path, epsilon=1) for _ in range(2))
    assert first.heaviest(50) != second.heaviest(50)


def test_the_conversions_agree(releases):
    release = releases[-1]
    weight = release.to_networkx()["JFK"]["LAX"]["weight"]
    assert abs(weight - 11_262) < 200
    assert release.edge("LAX", "JFK").weight == weight
    assert release.to_pandas().set_index(["source", "target"])["weight"]["JFK", "LAX"] == weight

    matrix = release.to_scipy()
    jfk, lax = release.labels.index("JFK"), release.labels.index("LAX")
    assert matrix[jfk, lax] == matrix[lax, jfk] == weight
    strengths = release.to_pandas("vertices").set_index("id")["strength"]
    assert strengths["JFK"] == release.strength("JFK").weight

    assert release.guarantee.epsilon == 1 and "any one event" in str(release.guarantee)
    assert release.fill().to_pandas()["background"].any()
    assert not release.to_pandas()["background"].any()


def test_a_directed_graph_and_an_empty_one_convert():
    table = {"source": ["a", "b"], "target": ["b", "b"], "weight": [500, 300]}
    with pytest.warns(hushgraph.HushgraphWarning) as warnings:
        directed = hushgraph.release(table, epsilon=10_000, directed=True)
        undirected = hushgraph.release(table, epsilon=10_000)
    assert warnings[0].filename == __file__
    assert directed.to_scipy().toarray().round().tolist() == [[0, 500], [0, 300]]
    assert undirected.to_scipy().toarray().round().tolist() == [[0, 500], [500, 300]]
    assert list(directed.to_networkx().edges) == [("a", "b"), ("b", "b")]

    empty = hushgraph.release(pandas.DataFrame(columns=["source", "target"]), epsilon=1)
    assert empty.to_pandas().empty and empty.to_scipy().shape == (0, 0)
    assert len(empty.to_networkx()) == 0 and empty.heaviest() == []


def test_questions_get_the_answers_of_the_binary(releases, binary, tmp_path):
    releases.save(saved := tmp_path / "flights.jsonl")
    again = hushgraph.read(saved)
    assert len(again) == len(releases) == 366

    def query(flags):
        return json.loads(binary("query", saved, "--json", *flags.split()))

    expected = query("--cut JFK,LGA --at 2013-02-01 --since 7d")
    for rounds in [releases, again]:
        assert rounds.at(datetime.date(2013, 2, 1)).round == 31
        assert rounds.query(cut=["JFK", "LGA"], at="2013-02-01", since="7d") == expected

    expected = query("--cut JFK --to LAX,SFO --neighbours ORD --strongest 2")
    release = releases[-1]
    assert release.cut("JFK", to={"LAX", "SFO"}).high == expected["cut"]["high"]
    neighbours = [edge.weight for edge in release.neighbours("ORD")]
    assert neighbours == [edge["weight"] for edge in expected["neighbours"]]
    assert [strength.id for strength in release.strongest(2)] == ["EWR", "JFK"]

    points = query("--history --strength ORD --since 300")["history"]
    history = again.history(strength="ORD", since=300)
    assert history["high"].tolist() == [point["high"] for point in points]


@pytest.mark.parametrize("extension", ["csv", "parquet", "graphml", "mtx"])
def test_a_saved_round_keeps_its_number_and_owns_up_to_what_it_lacks(releases, tmp_path, extension):
    releases[9].save(saved := tmp_path / f"round.{extension}")
    [again] = hushgraph.read(saved)
    assert again.round == 10 and again.heaviest(1)[0].weight == releases[9].heaviest(1)[0].weight
    assert not again.cut(["JFK", "LGA"]).is_well_known


def test_releases_are_a_sequence_that_keeps_its_timezone(releases, tmp_path):
    assert releases.index(releases[3]) == 3 and releases[3] != releases[3].fill()
    releases.save(saved := tmp_path / "flights.jsonl")
    in_tokyo = hushgraph.read(saved, timezone=ZoneInfo("Asia/Tokyo"))
    assert hushgraph.Releases(in_tokyo[:40]).at("2013-02-01").round == 30


def test_what_is_absent_is_explained(releases):
    with pytest.warns(hushgraph.HushgraphWarning, match="near matches: .*JFK.* too light"):
        assert releases[-1].edge("jfk", "LAX") is None
    with pytest.raises(hushgraph.NoSuchRound, match="no round had ended"):
        releases.at("2012-06-01")
    with pytest.raises(hushgraph.SettingError, match="by_group needs"):
        releases[-1].query(by_group=True)


def test_an_assembler_waits_for_every_shard():
    def record(shard):
        edges = [{"source": "a", "target": "b", "weight": 100}]
        header = {"round": 1, "shard": shard, "shards": 2, "chunks": 1, "mechanism": "filter"}
        return json.dumps({**header, "edges": edges}).encode()

    assembler = hushgraph.Assembler()
    assert assembler.push(record(1)) == []
    [release] = assembler.push(record(0))
    assert release.edge("a", "b").weight == 200
    with pytest.raises(hushgraph.DataError):
        assembler.push(b"{")


def test_plan_and_evaluate(binary, flights_path):
    plan = hushgraph.plan(epsilon=1, every="1h", horizon=8760)
    flags = ["--epsilon", 1, "--every", "1h", "--horizon", 8760]
    assert plan == json.loads(binary("plan", "--json", *flags))
    assert f"{plan}\n" == binary("plan", *flags)

    with pytest.warns(hushgraph.HushgraphWarning, match="not private"):
        figures = hushgraph.evaluate(flights_path, epsilon=[0.1, 10], one_off=True)
    flags = ["--epsilon", "0.1,10", "--one-off", "--json"]
    assert figures.keys() == json.loads(binary("evaluate", flights_path, *flags)).keys()
    assert figures["events"] == 336_776


def test_classes_compiled_from_the_messages_can_still_be_imported(tmp_path):
    (tmp_path / "hushgraph/v1").mkdir(parents=True)
    (tmp_path / "hushgraph/v1/release_pb2.py").touch()
    script = "from hushgraph import replay; from hushgraph.v1 import release_pb2"
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.check_call([sys.executable, "-c", script], env=environment)


def test_the_example_goes_from_the_flights_to_a_plot(root, flights_path, tmp_path):
    plot = tmp_path / "plot.png"
    command = [sys.executable, root / "examples/flights.py", flights_path, plot]
    assert "JFK" in subprocess.check_output(command, text=True)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_wheel_has_its_licence_and_a_readme():
    wheel = importlib.metadata.distribution("hushgraph")
    assert wheel.metadata["License-Expression"] == "MIT"
    assert "Permission is hereby granted" in wheel.read_text("licenses/LICENSE")
    assert "privacy budget" in wheel.metadata["Description"]


def test_every_field_of_the_guarantee_reaches_python(tmp_path):
    table = {"source": ["a"], "target": ["b"], "contributor": ["c"], "time": ["2024-01-01"]}
    bounds = {"max_edges_per_contributor": 3, "max_events_per_edge": 2}
    [release] = hushgraph.replay(
        table, epsilon=1, every="1d", allowance_period="2d", negative_weights=True, **bounds
    )
    options = {**bounds, "allowance_period": 2, "negative_weights": True}
    assert release.guarantee.options == options
    assert release.to_networkx().graph.items() >= options.items()

    release.save(tmp_path / "saved.jsonl")
    assert hushgraph.read(tmp_path / "saved.jsonl")[0].guarantee == release.guarantee


def test_monthly_tables_have_dates_a_least_weight_and_a_line_in_the_ledger(flights_path, tmp_path):
    zone = ZoneInfo("America/New_York")
    budget = {"epsilon": 1, "ledger": tmp_path / "ledger", "max_total_epsilon": 1.5}
    months = hushgraph.replay(
        flights_path, every="1mo", timezone=zone, per_round=True, min_weight=50, **budget
    )

    table = months.to_pandas()
    starts = pandas.date_range("2013-01-01", "2014-01-01", freq="MS", tz=zone)
    assert list(table["period_start"].unique()) == list(starts[:-1])
    assert list(table["period_end"].unique()) == list(starts[1:])
    assert str(table["period_start"].dt.tz) == "America/New_York"
    assert table["weight"].min() >= 50 and months[0].min_weight == 50

    route = table.query("source == 'JFK' and target == 'LAX' and round in (3, 4)")
    spring = months.query(edge=("JFK", "LAX"), from_="2013-03-01", to="2013-05-01")
    assert spring["edges"][0]["weight"] == pytest.approx(route["weight"].sum())
    assert months.query(cut="JFK", from_="2013-03-01", to="2013-04-01")["period"] == "March 2013"

    with pytest.raises(hushgraph.SettingError, match="max_total_epsilon"):
        hushgraph.release(flights_path, **budget)
