"""Levels, cells, zones and GeoJSON."""

import json

import hushgraph
import pandas
import pytest

EXACT = {"epsilon": 10000, "directed": True}
TRIPS = pandas.DataFrame({"source": [1, 1, 3], "target": [2, 3, 2], "weight": [70, 20, 5]})
STATIONS = pandas.DataFrame(
    {
        "station": [1, 2, 3],
        "district": ["Mitte", "Deutz", None],
        "city": ["Berlin", "Köln", "Berlin"],
        "lat": [52.5, 50.9, 52.4],
        "lon": [13.4, 7.0, 13.2],
        "unread": [object(), [1], {}],
    }
)
LOCATED = pandas.DataFrame(
    {"start_lat": [1.2], "start_lng": [1.2], "end_lat": [1.2], "end_lng": [2.2], "weight": [40]}
)

pytestmark = pytest.mark.filterwarnings("ignore")


def weights(release):
    edges = release.to_pandas().query("weight > 0.5")
    return {(edge.source, edge.target): round(edge.weight) for edge in edges.itertuples()}


def geometries(path):
    return [
        feature["geometry"]["type"]
        for feature in json.loads(path.read_text())["features"]
        if feature["geometry"]
    ]


def test_a_table_gives_levels_and_positions(tmp_path):
    release = hushgraph.release(
        TRIPS, **EXACT, groups=STATIONS, levels=["district", "city"], positions=STATIONS
    )
    assert release.levels == ["district", "city"]
    assert weights(release.level("city")) == {("Berlin", "Köln"): 75, ("Berlin", "Berlin"): 20}
    assert release.to_pandas("vertices")["district"].tolist() == ["Mitte", "Deutz", ""]
    assert round(release.cut("Berlin").weight) == 75
    with pytest.raises(hushgraph.SettingError, match="one of district, city"):
        release.level("region")

    release.level("city").save(tmp_path / "cities.geojson")
    assert geometries(tmp_path / "cities.geojson") == ["Point"] * 2 + ["LineString"] * 4
    release.save(tmp_path / "trips.jsonl")
    with pytest.warns(match='no place is known for "3"'):
        positions = {1: (52.5, 13.4), 2: (50.9, 7.0)}
        hushgraph.read(tmp_path / "trips.jsonl", positions=positions).save(
            tmp_path / "trips.geojson"
        )


def test_zones_may_be_anything_with_a_geo_interface(tmp_path):
    def zone(name, west):
        ring = [[west, 1], [west + 1, 1], [west, 2], [west, 1]]
        return {
            "type": "Feature",
            "id": name,
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }

    class Frame:
        crs = "EPSG:4326"

        @property
        def __geo_interface__(self):
            return {"type": "FeatureCollection", "features": [zone("a", 1), zone("b", 2)]}

    release = hushgraph.release(LOCATED, **EXACT, zones=Frame())
    assert weights(release) == {("a", "b"): 40}
    release.save(tmp_path / "zones.geojson")
    assert geometries(tmp_path / "zones.geojson") == ["Polygon", "Polygon", "LineString"]

    Frame.crs = "EPSG:3857"
    with pytest.raises(hushgraph.DataError, match="EPSG:3857"):
        hushgraph.release(LOCATED, **EXACT, zones=Frame())


def test_a_cell_is_in_its_groups_with_no_strength():
    releases = hushgraph.replay(
        LOCATED.assign(time="2020-01-01"), **EXACT, cells=5, levels=[0], vertex_share=0
    )
    [group] = set(releases[-1].to_pandas("vertices")["group"])
    assert weights(releases.level(0)[-1]) == {(group, group): 40}
