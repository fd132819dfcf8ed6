"""Cells against Uber's h3, zones against Shapely, and GeoJSON in GeoPandas."""

import collections
import io
import json

import geopandas
import h3
import numpy
import pandas
import pytest
import shapely
from confluent_kafka import Producer
from conftest import BINARY, MARKUP, run
from registry import Registry
from test_api import reply, request
from test_schemas import record, registered

EXACT = ["--epsilon", 10000, "--directed"]
POINTS = 100_000
COORDINATES = ["source_lat", "source_lon", "target_lat", "target_lon"]


def trips_between(points):
    """Each is heavy enough to pass the threshold alone, and no two have one weight."""
    trips = pandas.DataFrame(points[:, ::-1].reshape(-1, 4), columns=COORDINATES)
    return trips.assign(weight=10 + trips.index)


def sums(labels, trips):
    totals = collections.Counter()
    for source, target, weight in zip(labels[::2], labels[1::2], trips["weight"], strict=True):
        totals[source, target] += weight
    return totals


def released(*arguments, **options):
    table = pandas.read_csv(
        io.StringIO(run(BINARY, *arguments, **options)), dtype={"source": str, "target": str}
    )
    table = table[table["weight"] > 0.5]
    return {(row.source, row.target): round(row.weight) for row in table.itertuples()}


@pytest.mark.parametrize("resolution", [3, 9, 15])
def test_cells_and_their_levels_are_those_of_h3(resolution):
    random = numpy.random.default_rng(resolution)
    points = random.uniform([-180, -90], [180, 90], (POINTS, 2))
    points[:4] = [[180, 10], [-180, 10], [20, 90], [20, -90]]
    trips = trips_between(points)
    cells = [h3.latlng_to_cell(lat, lon, resolution) for lon, lat in points]
    release = ["release", "-", *EXACT, "--cells", resolution]
    assert released(*release, input=trips.to_csv(index=False)) == sums(cells, trips)

    few = trips[:2000]
    parents = [h3.cell_to_parent(cell, 1) for cell in cells[:4000]]
    assert released(
        *release, "--levels", "2,1", "--level", 1, input=few.to_csv(index=False)
    ) == sums(parents, few)


@pytest.fixture(scope="module")
def zones():
    """They share winding borders, and have holes, islands, gaps and overlaps."""
    random = numpy.random.default_rng(1)
    seeds = shapely.multipoints(random.uniform([13, 52], [14, 53], (400, 2)))
    cells = shapely.voronoi_polygons(seeds).geoms
    lakes = shapely.union_all(
        shapely.buffer(shapely.points(random.uniform([13, 52], [14, 53], (150, 2))), 0.012)
    )
    shapes = [cell.intersection(shapely.box(13, 52, 14, 53)).difference(lakes) for cell in cells]
    shapes = [shapely.union_all(shapes[number::300]) for number in range(300)]
    shapes[0] = shapes[0].union(shapely.Point(13.5, 52.5).buffer(0.1))
    names = [f"z{number}" for number in random.permutation(300)]
    zones = geopandas.GeoDataFrame(
        {"code": names, "district": [name[-1] for name in names]}, geometry=shapes, crs=4326
    )
    return zones[~zones.is_empty].reset_index(drop=True)


def zone_names(points, zones):
    """A zone holds its border, and the first name wins."""
    found, holder = shapely.STRtree(zones.geometry).query(shapely.points(points), "intersects")
    names = pandas.Series(zones["code"].to_numpy()[holder]).groupby(found).min()
    return names.reindex(range(len(points)), fill_value="outside").tolist()


@pytest.mark.parametrize("form", ["csv", "parquet", "jsonl"])
def test_zones_are_those_of_shapely(tmp_path, zones, form):
    zones.to_file(path := tmp_path / "zones.geojson")
    written = geopandas.read_file(path)
    corners = shapely.get_coordinates(written.geometry)[:20_001]
    on_borders = numpy.concatenate([corners[1:], (corners[1:] + corners[:-1]) / 2])
    anywhere = numpy.random.default_rng(2).uniform([12.9, 51.9], [14.1, 53.1], (POINTS, 2))
    points = numpy.concatenate([anywhere, on_borders])
    trips = trips_between(points)

    file = tmp_path / f"trips.{form}"
    if form == "jsonl":
        file.write_text("\n".join(map(json.dumps, trips.to_dict("records"))))
    else:
        getattr(trips, f"to_{form}")(file, index=False)
    flows = released("release", file, *EXACT, "--zones", path, "--zone-property", "code")
    assert flows == sums(zone_names(points, written), trips)


def assert_follows_rfc_7946(path):
    collection = json.loads(path.read_text())
    assert collection["type"] == "FeatureCollection" and "crs" not in collection
    for feature in collection["features"]:
        assert set(feature) == {"type", "properties", "geometry"}
    shapes = geopandas.read_file(path).geometry.dropna()
    assert shapes.is_valid.all()
    for part in shapes.explode():
        corners = shapely.get_coordinates(part)
        assert (abs(corners) <= [180, 90]).all()
        if part.geom_type == "Polygon":
            assert part.exterior.is_ccw and not any(hole.is_ccw for hole in part.interiors)
        elif part.geom_type == "LineString":
            assert numpy.ptp(corners[:, 0]) <= 180


def test_geopandas_opens_zones_and_their_levels(tmp_path, zones):
    zones.to_file(path := tmp_path / "zones.geojson")
    trips = trips_between(numpy.random.default_rng(3).uniform([13, 52], [14, 53], (400, 2)))
    release = [
        "release",
        "-",
        *EXACT,
        "--zones",
        path,
        "--zone-property",
        "code",
        "--levels",
        "district",
    ]
    for flags, key in [([], "code"), (["--level", "district"], "district")]:
        saved = tmp_path / f"{key}.geojson"
        run(BINARY, *release, *flags, "-o", saved, input=trips.to_csv(index=False))
        assert_follows_rfc_7946(saved)

        features = geopandas.read_file(saved)
        flows = features[features["feature"] == "flow"]
        assert flows["weight"].sum() == pytest.approx(trips["weight"].sum(), abs=1)
        assert set(flows.geometry.dropna().geom_type) == {"LineString"}
        areas = features[features["feature"] == "vertex"].set_index("vertex").geometry
        for name, shape in zones.dissolve(key).geometry.items():
            assert areas[name].symmetric_difference(shape).area < 1e-5 * shape.area
        for flow in flows.dropna(subset="geometry").itertuples():
            assert areas[flow.source].contains(shapely.get_point(flow.geometry, 0))

        # What GeoPandas saves again is still a release.
        features.to_file(again := tmp_path / f"{key}-again.geojson")
        assert run(BINARY, "query", again) == run(BINARY, "query", saved)


def test_cells_are_whole_across_the_antimeridian(tmp_path):
    trips = trips_between(numpy.array([[179.99, -17], [-175, -21], [13.4, 52.5], [13.4, 52.5]]))
    saved = tmp_path / "cells.geojson"
    run(BINARY, "release", "-", *EXACT, "--cells", 3, "-o", saved, input=trips.to_csv(index=False))
    assert_follows_rfc_7946(saved)
    shapes = geopandas.read_file(saved).set_index("vertex").geometry
    assert sorted(shapes.geom_type) == [
        "LineString",
        "MultiLineString",
        "MultiPolygon",
        "Polygon",
        "Polygon",
    ]
    cell = h3.latlng_to_cell(52.5, 13.4, 3)
    assert shapes[cell].hausdorff_distance(shapely.geometry.shape(h3.cells_to_geo([cell]))) < 1e-6


@pytest.mark.parametrize("kind", ["json", "avro", "produce"])
def test_a_topic_gives_the_cells_of_h3_across_a_restart(stream, kind):
    points = numpy.random.default_rng(4).uniform([13, 52], [13.3, 52.2], (600, 2))
    trips = trips_between(points).assign(time=numpy.repeat(["2020-01-01", "2020-01-02"], 150))
    registry = Registry()
    topic = [*stream.flags, "--input-topic", stream.input]
    for day, end in [("2020-01-01", "2020-01-02"), ("2020-01-02", "2020-01-03")]:
        part = trips[trips["time"] == day]
        if kind == "produce":
            run(BINARY, "produce", "-", *topic, "--cells", 7, input=part.to_csv(index=False))
        else:
            producer = Producer({"bootstrap.servers": stream.brokers})
            for value in records_of(part, kind, registry):
                producer.produce(stream.input, value)
            producer.flush()
        span = [
            "--every",
            "1d",
            "--start",
            "2020-01-01",
            "--end",
            end,
            "--backfill",
            "--listen",
            "off",
        ]
        places = ["--cells", 7, "--levels", 5, "--schema-registry", registry.url]
        run(BINARY, "run", *topic, *EXACT, *span, *places)

    cells = [h3.latlng_to_cell(lat, lon, 7) for lon, lat in points]
    assert released("fetch", *stream.flags) == sums(cells, trips)
    assert released("fetch", *stream.flags, "--level", 5) == sums(
        [h3.cell_to_parent(cell, 5) for cell in cells], trips
    )


def records_of(trips, kind, registry):
    coordinates = {name: ["null", "double"] for name in COORDINATES}
    schema = record("Trip", weight="int", time="string", **coordinates)
    for trip in trips.to_dict("records"):
        yield registered(registry, schema, trip) if kind == "avro" else json.dumps(trip)


def test_the_api_gives_places_and_levels(districts):
    overview = reply(districts, "/api/overview")
    assert overview["levels"] == ["district", "city"] and overview["has_zones"]
    assert {vertex["id"]: vertex.get("position") for vertex in overview["vertices"]}[
        "outside"
    ] is None
    by_city = reply(districts, "/api/overview?level=city")
    assert by_city["edges"][0]["source"] == "Berlin"
    assert [
        len(reply(districts, f"/api/zones?{level}")["features"]) for level in ["", "level=city"]
    ] == [4, 2]
    assert reply(districts, "/api/labels?level=city&search=img")["labels"] == [MARKUP]
    assert reply(districts, "/api/query?level=city&by_group&cut=Berlin")["cut"]["from_groups"]
    assert reply(districts, "/api/graph")["levels"][1]["name"] == "city"
    assert "one of district, city" in reply(districts, "/api/overview?level=x", 400)["error"]

    response, body = request(districts, "/api/graph?format=geojson&level=city")
    assert response.headers["content-type"] == "application/geo+json"
    assert "Berlin" in set(geopandas.read_file(io.BytesIO(body))["vertex"])
