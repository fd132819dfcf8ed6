use std::collections::BTreeMap;

use geo::{Area, Contains, Coord, Intersects, LineString, Polygon, Rect, Validation, coord};
use h3o::Resolution;
use rand::RngExt;

use super::{Atlas, Coarsening, ZoneMap, cell_at, cell_named, line_between};
use crate::testing::rng;

fn square(x: f64, y: f64, side: f64) -> Polygon {
    Rect::new((x, y), (x + side, y + side)).to_polygon()
}

fn zones<const N: usize>(polygons: [(&str, Polygon); N]) -> ZoneMap {
    ZoneMap::new(polygons.map(|(name, polygon)| (name.to_owned(), vec![polygon])))
}

#[test]
fn a_border_belongs_to_the_first_name_whatever_the_order_of_the_file() {
    let ring = Polygon::new(
        square(0.0, 0.0, 4.0).exterior().clone(),
        vec![square(1.0, 1.0, 2.0).exterior().clone()],
    );
    let mut polygons = [
        ("ring", ring),
        ("east", square(4.0, 0.0, 4.0)),
        ("east", square(9.0, 9.0, 1.0)),
    ];
    let forwards = zones(polygons.clone());
    polygons.reverse();
    let backwards = zones(polygons);

    for (x, y, zone) in [
        (0.5, 0.5, Some("ring")),
        (2.0, 2.0, None),
        (1.0, 2.0, Some("ring")),
        (3.0, 3.0, Some("ring")),
        (4.0, 2.0, Some("east")),
        (4.0, 4.0, Some("east")),
        (0.0, 4.0, Some("ring")),
        (9.5, 9.5, Some("east")),
        (-1e-300, 2.0, None),
        (8.5, 4.0, None),
        (170.0, -80.0, None),
    ] {
        for map in [&forwards, &backwards] {
            assert_eq!(map.zone_at(Coord { x, y }), zone, "{x}, {y}");
        }
    }
    assert_eq!(forwards.digest(), backwards.digest());
    assert_ne!(
        zones([("a", square(0.0, 0.0, 1.0))]).digest(),
        zones([("a", square(0.0, 0.0, 1.000_000_1))]).digest()
    );
    assert_ne!(
        zones([("a", square(0.0, 0.0, 1.0))]).digest(),
        zones([("b", square(0.0, 0.0, 1.0))]).digest()
    );
}

/// Corners and half of the points are on one lattice, so many points are exactly on a border.
#[test]
fn the_index_agrees_with_a_test_of_every_polygon() {
    let mut rng = rng(1);
    for corners in [3, 7, 40, 100] {
        let mut polygons = BTreeMap::new();
        for zone in 0..12 {
            let centre = coord! { x: rng.random_range(0.0..30.0), y: rng.random_range(0.0..30.0) };
            let corner = |number: u32| {
                let (sin, cos) =
                    (f64::from(number) / f64::from(corners) * std::f64::consts::TAU).sin_cos();
                let corner = centre + coord! { x: cos, y: sin } * rng.random_range(3.0..8.0);
                coord! { x: (4.0 * corner.x).round() / 4.0, y: (4.0 * corner.y).round() / 4.0 }
            };
            let hole = square(centre.x.round(), centre.y.round(), 0.25)
                .exterior()
                .clone();
            polygons.insert(
                format!("z{zone}"),
                vec![Polygon::new((0..corners).map(corner).collect(), vec![hole])],
            );
        }
        let map = ZoneMap::new(polygons.clone());

        let mut inside = 0;
        for number in 0..20_000 {
            let mut degrees = || match number % 2 {
                0 => rng.random_range(-9.0..39.0),
                _ => f64::from(rng.random_range(-36..156)) / 4.0,
            };
            let point = coord! { x: degrees(), y: degrees() };
            // Rounding its corners can make a ring touch itself, where only its crossings still tell.
            let holds = |polygon: &Polygon| {
                let rings = [polygon.exterior(), &polygon.interiors()[0]];
                let crossings = |ring: &LineString| {
                    ring.lines()
                        .filter(|line| {
                            (line.start.y <= point.y) != (line.end.y <= point.y)
                                && point.x
                                    < line.start.x
                                        + (point.y - line.start.y) / line.dy() * line.dx()
                        })
                        .count()
                };
                rings.iter().any(|ring| ring.intersects(&point))
                    || rings.into_iter().map(crossings).sum::<usize>() % 2 == 1
            };
            let expected = polygons
                .iter()
                .find(|(_, shape)| holds(&shape[0]))
                .map(|(name, _)| name.as_str());
            assert_eq!(map.zone_at(point), expected, "{point:?}");
            inside += usize::from(expected.is_some());
        }
        assert!((2000..18_000).contains(&inside));
    }
}

/// The raster and the rounded boxes must change no answer, so the points are on borders or a hair from
/// them, and the polygons are from a decimetre to a country in size.
#[test]
fn a_point_by_a_border_is_on_the_side_that_geo_says() {
    let mut rng = rng(2);
    for radius in [1e-6, 1e-4, 1e-2, 10.0] {
        let mut polygons = BTreeMap::new();
        for (zone, corners) in (0..20).zip([4, 5, 60, 200].into_iter().cycle()) {
            let mut offset = || radius * rng.random_range(-3.0..3.0);
            let centre = coord! { x: offset() - 73.98, y: offset() + 40.75 };
            let corner = |number: u32| {
                let turn = (f64::from(number) + 0.5) / f64::from(corners);
                let (sin, cos) = (turn * std::f64::consts::TAU).sin_cos();
                // Four corners make a square whose sides are all but level.
                let roughness = if corners == 4 { 1e-7 } else { 0.3 };
                let distance = radius * (1.0 + rng.random_range(0.0..roughness));
                centre + coord! { x: cos, y: sin } * distance
            };
            let polygon = Polygon::new((0..corners).map(corner).collect(), Vec::new());
            polygons.insert(format!("z{zone}"), vec![polygon]);
        }
        let map = ZoneMap::new(polygons.clone());

        let segments = polygons
            .values()
            .flat_map(|shape| shape[0].exterior().lines());
        for segment in segments {
            for hair in [0.0, 1e-14, 1e-7, radius / 100.0] {
                let mut offset = || hair * rng.random_range(-1.0..1.0);
                let aside = coord! { x: offset(), y: offset() };
                let along = segment.start + segment.delta() * rng.random_range(0.0..1.0);
                let to_the_west = segment.start - coord! { x: radius / 2.0, y: 0.0 };
                for point in [segment.start, along, to_the_west].map(|point| point + aside) {
                    let first = polygons
                        .iter()
                        .find(|(_, shape)| shape[0].intersects(&point));
                    assert_eq!(
                        map.zone_at(point),
                        first.map(|(name, _)| name.as_str()),
                        "{point:?}"
                    );
                }
            }
        }
    }
}

/// The raster has room for a few zones in each word, and for none past the 65,534th.
#[test]
fn each_of_very_many_small_zones_is_found() {
    const SIDE: u32 = 260;
    let corner = |zone: u32| coord! { x: f64::from(zone % SIDE), y: f64::from(zone / SIDE) } / 8.0;
    let name = |zone: u32| format!("{zone:05}");
    let polygon = |zone: u32| square(corner(zone).x, corner(zone).y, 0.1);
    let map = ZoneMap::new((0..SIDE * SIDE).map(|zone| (name(zone), vec![polygon(zone)])));

    for zone in 0..SIDE * SIDE {
        let at = |offset: f64| map.zone_at(corner(zone) + coord! { x: offset, y: 0.05 });
        assert_eq!(at(0.05), Some(name(zone).as_str()));
        assert_eq!(at(0.1125), None);
    }
}

#[test]
fn only_a_cells_own_text_has_a_group() {
    let level = Coarsening::new(9, 7).unwrap();
    assert_eq!(level.group_of("8928308280fffff"), "872830828ffffff");
    for other in [
        "8928308280FFFFF",
        "08928308280fffff",
        "8828308281fffff",
        "fffffffffffffff",
        "Oslo",
    ] {
        assert_eq!(level.group_of(other), "", "{other}");
    }
    assert!(Coarsening::new(7, 7).is_none() && Coarsening::new(16, 7).is_none());
}

#[test]
fn a_cell_is_a_valid_shape_on_the_antimeridian_and_at_the_poles() {
    for (x, y, parts) in [
        (13.4, 52.5, 1),
        (180.0, -17.0, 2),
        (0.0, 90.0, 1),
        (0.0, -90.0, 1),
    ] {
        for resolution in [Resolution::Zero, Resolution::Three, Resolution::Eight] {
            let label = cell_at(Coord { x, y }, resolution).to_string();
            let shape = Atlas::default().shape(&label).unwrap();
            assert!(
                shape.is_valid() && shape.iter().all(|polygon| polygon.signed_area() > 0.0),
                "{label}"
            );
            assert_eq!(shape.0.len(), parts, "{label}");
            assert!(
                shape.intersects(&Coord { x, y }) && cell_named(&label).is_some(),
                "{label}"
            );
            assert!(y.abs() == 90.0 || shape.unsigned_area() < 600.0);
        }
    }
}

#[test]
fn a_line_takes_the_shorter_way() {
    let line = line_between(coord! { x: 170.0, y: 0.0 }, coord! { x: -160.0, y: 30.0 });
    assert_eq!(
        line.0,
        [
            LineString::from(vec![(170.0, 0.0), (180.0, 10.0)]),
            LineString::from(vec![(-180.0, 10.0), (-160.0, 30.0)])
        ]
    );
    let corner = coord! { x: 180.0, y: -90.0 };
    assert!(
        line_between(corner, corner).0[0]
            .coords()
            .all(|&point| super::is_on_earth(point))
    );
}

#[test]
fn a_group_is_where_its_members_are() {
    let positions =
        [("p", 179.0), ("q", -177.0)].map(|(label, x)| (label.to_owned(), Coord { x, y: 10.0 }));
    let map = zones([("a", square(0.0, 0.0, 1.0)), ("b", square(1.0, 0.0, 1.0))]);
    let members = BTreeMap::from([
        ("zones", vec!["a", "b"]),
        ("points", vec!["p", "q", "unknown"]),
        ("none", vec!["unknown"]),
    ]);
    let groups = Atlas::new(positions.into_iter().collect(), Some(map.into())).of_groups(&members);

    let joined = groups.shape("zones").unwrap();
    assert!(joined.0.len() == 1 && joined.unsigned_area() == 2.0);
    assert!(joined.contains(&groups.position("zones").unwrap()));
    assert_eq!(
        groups.position("points"),
        Some(coord! { x: -179.0, y: 10.0 })
    );
    assert_eq!(groups.position("none"), None);
}
