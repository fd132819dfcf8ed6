"""Categories and measures."""

import hushgraph
import pandas
import pytest

TRIPS = pandas.DataFrame(
    {
        "source": ["a", "a", "a", "b", "a"],
        "target": ["b", "b", "b", "c", "b"],
        "weight": [300, 100, 200, 70, 1],
        "time": pandas.to_datetime(["2020-01-01 08:00", *["2020-01-02 09:00"] * 4]),
        "mode": ["bus", "bus", "tram, late", None, "rare"],
        "minutes": [10, 90, 30, None, 5],
    }
)
SETTINGS = {"epsilon": 10000, "by": ["mode", "hour"], "measure": {"minutes": (0, 60)}}


@pytest.fixture(scope="module")
def releases():
    return hushgraph.replay(TRIPS, **SETTINGS, every="1d")


def test_a_table_has_a_row_for_each_category(releases):
    table = releases.to_pandas()[["round", "mode", "hour", "weight", "minutes_mean"]].round()
    assert table.values.tolist() == [
        [1, "bus", "8", 300, 10],
        [2, "", "9", 70, 30],
        [2, "bus", "8", 300, 10],
        [2, "bus", "9", 100, 60],
        [2, "tram, late", "9", 200, 30],
    ]
    assert set(releases[-1].to_pandas("vertices")["mode"]) == {"", "bus", "tram, late"}
    assert list(releases[-1].category("ship").to_pandas().columns[-2:]) == ["mode", "hour"]


def test_questions_pick_categories_or_add_them_up(releases):
    def figures(release):
        edge = release.edge("a", "b")
        return round(edge.weight), round(edge.measures["minutes"].total, -1)

    last = releases[-1]
    assert figures(last) == (600, 15000)
    assert figures(last.category("bus")) == (400, 9000)
    assert figures(last.category(hour=9)) == (300, 12000)
    assert figures(releases.category("bus").category(hour=9)[-1]) == (100, 6000)
    for category in [["tram, late", None], {"mode": "tram, late"}]:
        assert round(releases.query(top=1, category=category)["heaviest"][0]["weight"]) == 200
    with pytest.raises(hushgraph.SettingError):
        last.category(day=1)


def test_one_graph_needs_a_choice(releases, tmp_path):
    last = releases[-1]
    for whole in [last.to_networkx, last.to_scipy, lambda: last.save(tmp_path / "a.graphml")]:
        with pytest.raises(hushgraph.SettingError, match="say which"):
            whole()
    assert round(last.category().to_networkx()["a"]["b"]["minutes_mean"]) == 25
    last.category("bus").save(tmp_path / "bus.graphml")


def test_they_survive_a_file(releases, tmp_path):
    releases.save(tmp_path / "days.jsonl")
    assert list(hushgraph.read(tmp_path / "days.jsonl")) == list(releases)
