"""What the commands take, and what they refuse."""

import datetime
import decimal
import subprocess
import sys

import hushgraph
import pandas
import polars
import pyarrow
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::hushgraph.HushgraphWarning")

# So little noise that rounding gives exact sums.
EXACT = {"epsilon": 10_000}
CALLS = {"source": ["a", "b", "é"] * 50_000, "target": ["b", "a", "a"] * 50_000}


def totals(release):
    return {(edge.source, edge.target): round(edge.weight) for edge in release.heaviest(100)}


@pytest.mark.parametrize(
    "make",
    [
        pandas.DataFrame,
        lambda columns: pandas.DataFrame(columns, dtype=object),
        lambda columns: pandas.DataFrame(columns, dtype="category"),
        polars.DataFrame,
        lambda columns: polars.DataFrame(columns).cast(polars.Categorical),
        pyarrow.table,
        pyarrow.record_batch,
        lambda columns: pyarrow.concat_tables([pyarrow.table(columns)] * 2).slice(75_000, 150_000),
        lambda columns: pyarrow.table(columns).to_reader(1000),
    ],
)
def test_every_kind_of_table_gives_the_same_sums(make):
    release = hushgraph.release(make(CALLS), **EXACT)
    assert totals(release) == {("a", "b"): 100_000, ("a", "é"): 50_000}


@pytest.mark.parametrize(
    "label",
    [
        101,
        101.0,
        "101",
        b"101",
        decimal.Decimal(101),
        decimal.Decimal("101.00"),
        pyarrow.scalar(101, "uint64"),
    ],
)
@pytest.mark.parametrize("make", [pyarrow.table, dict])
def test_a_label_is_spelt_as_in_a_file(make, label):
    table = make({"source": [label], "target": ["x"], "weight": [50]})
    assert totals(hushgraph.release(table, **EXACT)) == {("101", "x"): 50}


@pytest.mark.parametrize(
    ("time", "day"),
    [
        (pandas.Timestamp("2020-01-02T03:00"), 1),
        (pandas.Timestamp("2020-01-02T03:00Z"), 2),
        (pandas.Timestamp("2020-01-02T03:00", tz="America/Lima"), 2),
        (datetime.date(2020, 1, 2), 1),
        ("2020-01-02 03:00", 1),
        (1_577_934_000, 2),
    ],
)
def test_only_a_time_with_no_zone_is_in_the_timezone(time, day):
    table = pandas.DataFrame({"source": ["a"], "target": ["b"], "time": [time]})
    [release] = hushgraph.replay(table, **EXACT, every="24h", timezone="Asia/Tokyo")
    assert release.end == datetime.datetime(2020, 1, day + 1, tzinfo=datetime.UTC)


def test_keywords_take_python_values():
    table = pandas.DataFrame(
        {"a": ["x", "x", "y"], "b": ["y", "z", "x"], "n": [50, 60, 70], "at": [0, 0, 90_000]}
    )
    table["unread"] = [object(), 1, "text"]
    releases = hushgraph.replay(
        table,
        **EXACT,
        columns={"source": "a", "target": "b", "weight": "n", "time": "at"},
        where={"b": "x|y"},
        every=datetime.timedelta(days=1),
        start=datetime.date(1970, 1, 1),
        directed=True,
        groups={"x": 'the "first", of two', "y": "second"},
        known_edges=[("y", "z")],
        window=None,
    )
    assert totals(releases[1]) == {("x", "y"): 50, ("y", "x"): 70, ("y", "z"): 0}
    assert releases[1].to_networkx().nodes["x"]["group"] == 'the "first", of two'


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("source", None, "a label is empty or missing"),
        ("weight", None, "the weight is missing"),
        ("weight", -1, "negative_weights"),
        ("time", "soon", 'the time "soon"'),
    ],
)
def test_a_bad_row_is_named_or_skipped(column, value, cause):
    table = pandas.DataFrame(CALLS).assign(weight=1.0, time="2020-01-01")
    table.loc[70_000, column] = value
    with pytest.raises(hushgraph.DataError, match=rf"row 70000 \(counting from 0\): .*{cause}"):
        hushgraph.replay(table, **EXACT)

    with pytest.warns(hushgraph.HushgraphWarning, match="skipped 1 bad row"):
        [release] = hushgraph.replay(table, **EXACT, skip_bad_rows=True)
    assert totals(release)["a", "b"] == 99_999


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "epsilon is required"),
        ({"epsilon": -1}, "epsilon"),
        ({"epsilon": 1, "vertex_share": "half"}, "vertex_share"),
        ({"epsilon": 1, "max_events_per_edge": 2}, "max_edges_per_contributor"),
        ({"epsilon": 1, "groups": [("a",)]}, "groups must hold pairs"),
        ({"epsilon": 1, "groups": {"x": ["a", "b"]}}, "groups must hold pairs"),
        ({"epsilon": 1, "groups": pandas.Series({"a": pandas.NA})}, "groups must hold pairs"),
        ({"epsilon": 1, "seed": 1}, '"seed" is not a parameter'),
        ({"epsilon": 1, "key": "00"}, '"key" is not a parameter'),
    ],
)
def test_a_bad_setting_is_named(settings, cause):
    with pytest.raises(hushgraph.SettingError, match=cause):
        hushgraph.release(pandas.DataFrame(CALLS), **settings)


@pytest.mark.parametrize(("wanted", "total"), [(0, 100), ([0, 1], 300), (None, 400)])
def test_where_takes_any_value(wanted, total):
    table = {"source": ["a"] * 3, "target": ["b"] * 3, "w": [100, 200, 400], "op": [0, 1, None]}
    assert totals(hushgraph.release(table, **EXACT, where={"op": wanted})) == {("a", "b"): total}


def test_the_columns_of_groups_are_found_by_name():
    groups = pandas.DataFrame({"Group": ["x"], "Vertex": ["a"]})
    release = hushgraph.release(pandas.DataFrame(CALLS), **EXACT, groups=groups)
    assert release.to_networkx().nodes["a"]["group"] == "x"


@pytest.mark.parametrize(
    "column", [{"weight": pandas.Timedelta("1s")}, {"time": pandas.Period("2020-01")}]
)
def test_a_duration_or_a_period_is_not_taken_for_a_number(column):
    table = pandas.DataFrame([{"source": "a", "target": "b", "time": 0} | column])
    with pytest.raises(hushgraph.DataError, match="convert its"):
        hushgraph.replay(table, epsilon=1)


def test_what_is_no_table_of_events_is_refused(tmp_path):
    with pytest.raises(hushgraph.DataError, match="the column 'source'"):
        hushgraph.release(pandas.DataFrame({"source": [1, object()], "target": "b"}), epsilon=1)
    with pytest.raises(hushgraph.DataError, match="no source column"):
        hushgraph.release(pandas.DataFrame({"x": [1], "y": [2], "z": [3]}), epsilon=1)
    with pytest.raises(FileNotFoundError, match="absent.csv"):
        hushgraph.release(tmp_path / "absent.csv", epsilon=1)
    with pytest.raises(TypeError, match="not int"):
        hushgraph.release(5, epsilon=1)


def test_other_threads_run_meanwhile():
    """The work cannot end before this thread has written the rest of its input."""
    script = """
import os, threading, hushgraph
source, sink = os.pipe()
found = []
work = lambda: found.append(hushgraph.release(f"/dev/fd/{source}", epsilon=1))
thread = threading.Thread(target=work)
thread.start()
with open(sink, "w") as pipe:
    for _ in range(100):
        pipe.write("a,b\\n" * 10_000)
thread.join()
print(round(found[0].edge("a", "b").weight, -3))
"""
    assert subprocess.check_output([sys.executable, "-c", script], timeout=60) == b"1000000.0\n"


def test_ctrl_c_stops_work_that_would_take_days(flights_path):
    # A process that a shell starts in the background ignores the signal, until it sets a handler.
    script = f"""
import os, signal, threading, hushgraph
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    hushgraph.evaluate({str(flights_path)!r}, epsilon=1, every="1d", runs=10**7)
except KeyboardInterrupt:
    print("stopped")
"""
    assert subprocess.check_output([sys.executable, "-c", script], timeout=60) == b"stopped\n"


@pytest.mark.parametrize("make", [pyarrow.table, polars.DataFrame, pandas.DataFrame, dict])
def test_a_structs_field_is_chosen_by_its_path(make):
    table = make({"trip": [{"from": "a", "to": {"id": 7}}, None], "weight": [50, 60]})
    columns = {"source": "trip.from", "target": "trip.to.id"}
    release = hushgraph.release(table, **EXACT, columns=columns, skip_bad_rows=True)
    assert totals(release) == {("7", "a"): 50}
