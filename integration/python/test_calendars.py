"""Local days and months against pandas, from a file and from a topic."""

import io
import json

import numpy
import pandas
import pytest
from conftest import BINARY, Server, get, run

# Clock changes, a midnight that is skipped on 4 November, and a half-hour offset and change.
ZONES = ["America/Los_Angeles", "America/Sao_Paulo", "Asia/Kolkata", "Australia/Lord_Howe"]
START, MIDDLE, END = "2018-09-01", "2018-11-01", "2018-12-01"


def trips_in(zone):
    """Heavy enough that at this budget each passes the threshold alone."""
    random = numpy.random.default_rng(1)
    edges = pandas.to_datetime([START, END]).tz_localize(zone).tz_convert("UTC")
    times = pandas.date_range(*edges, freq="30min", inclusive="left")
    return pandas.DataFrame(
        {
            "source": random.choice(["a", "b"], len(times)),
            "target": random.choice(["c", "d"], len(times)),
            "weight": random.integers(10, 99, len(times)),
            "time": times,
        }
    )


def assert_matches_pandas(table, trips, zone, digits):
    def sums(frame, times):
        period = times.dt.tz_convert(zone).dt.strftime("%Y-%m-%d").str[:digits]
        return frame.groupby([period.rename("period"), "source", "target"])["weight"].sum()

    released = pandas.read_csv(io.StringIO(table)).round({"weight": 0}).query("weight > 0")
    starts = pandas.to_datetime(released["period_start"], utc=True)
    assert sums(released, starts).to_dict() == sums(trips, trips["time"]).to_dict()

    local = [time.isoformat() for time in starts.dt.tz_convert(zone)]
    assert local == list(released["period_start"])


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize(("every", "digits"), [("1d", 10), ("1mo", 7)])
def test_tables_match_pandas_from_a_file_and_across_a_restart(
    stream, tmp_path, zone, every, digits
):
    trips = trips_in(zone)
    settings = ["--epsilon", 10000, "--every", every, "--timezone", zone, "--per-round"]
    trips.to_csv(path := tmp_path / "trips.csv", index=False)
    assert_matches_pandas(
        run(BINARY, "replay", path, *settings, "--emit", "all"), trips, zone, digits
    )

    is_early = trips["time"] < pandas.Timestamp(MIDDLE, tz=zone)
    topic = [*stream.flags, "--input-topic", stream.input]
    for part, end in [(trips[is_early], MIDDLE), (trips[~is_early], END)]:
        run(BINARY, "produce", "-", *topic, input=part.to_csv(index=False))
        span = ["--start", START, "--end", end, "--backfill"]
        run(BINARY, "run", *topic, *settings, *span, "--listen", "off")
    table = run(BINARY, "fetch", *stream.flags, "--from", START, "--to", END)
    assert_matches_pandas(table, trips, zone, digits)


def test_the_api_adds_up_a_range(tmp_path):
    trips = trips_in(ZONES[0])
    trips.to_csv(path := tmp_path / "trips.csv", index=False)
    settings = ["--epsilon", 10000, "--every", "1mo", "--timezone", ZONES[0], "--per-round"]
    run(BINARY, "replay", path, *settings, "--emit", "all", "-o", tmp_path / "months.jsonl")
    with Server(tmp_path / "months.jsonl") as server:
        answer = json.loads(get(f"{server.url}/api/query?cut=a&from={START}&to={MIDDLE}"))

    early = trips[trips["time"] < pandas.Timestamp(MIDDLE, tz=ZONES[0])]
    assert round(answer["cut"]["weight"]) == early[early["source"] == "a"]["weight"].sum()
    assert answer["period"] == "September 2018 to October 2018"
