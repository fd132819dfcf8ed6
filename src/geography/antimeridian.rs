//! Cuts shapes where they cross the 180th meridian, as GeoJSON asks.

use geo::{
    BooleanOps, Coord, LineString, MapCoords, MultiLineString, MultiPolygon, Polygon, Rect,
    Translate, coord,
};

const HALF_TURN: f64 = 180.0;
const TURN: f64 = 360.0;
/// In degrees: some 20 metres.
const LOOP_SIZE: f64 = 0.0002;

/// The shorter way between two points, in one piece or two. From a point to itself it is a small
/// loop, since many tools take a line of no length for broken.
pub(crate) fn line_between(from: Coord, to: Coord) -> MultiLineString {
    if from == to {
        let inward = coord! { x: -LOOP_SIZE.copysign(from.x), y: -LOOP_SIZE.copysign(from.y) };
        return LineString(vec![
            from,
            from + inward,
            Coord {
                y: from.y + inward.y,
                ..from
            },
            from,
        ])
        .into();
    }
    if (to.x - from.x).abs() <= HALF_TURN {
        return LineString(vec![from, to]).into();
    }

    let seam = HALF_TURN.copysign(from.x);
    let span = beside(from.x, to.x) - from.x;
    let share = if span == 0.0 {
        0.5
    } else {
        (seam - from.x) / span
    };
    let y = from.y + share * (to.y - from.y);
    MultiLineString(vec![
        LineString(vec![from, coord! { x: seam, y: y }]),
        LineString(vec![coord! { x: -seam, y: y }, to]),
    ])
}

/// The shape inside a ring on the globe, each of whose sides goes the shorter way. It may hold a pole.
pub(super) fn shape_within(corners: &[Coord]) -> MultiPolygon {
    let first = corners[0];
    let mut ring = vec![first];
    for corner in corners[1..].iter().chain([&first]) {
        let x = beside(ring[ring.len() - 1].x, corner.x);
        ring.push(Coord { x, ..*corner });
    }
    let last = ring[ring.len() - 1];
    let goes_round_a_pole = last.x != first.x;
    if goes_round_a_pole {
        let y = 90.0_f64.copysign(first.y);
        ring.extend([Coord { y, ..last }, Coord { y, ..first }]);
    }

    let polygon = Polygon::new(LineString(ring), Vec::new());
    if polygon
        .exterior()
        .coords()
        .all(|corner| corner.x.abs() <= HALF_TURN)
    {
        return polygon.into();
    }
    let world = Rect::new((-HALF_TURN, -90.0), (HALF_TURN, 90.0)).to_polygon();
    let copies = [-TURN, 0.0, TURN].map(|shift| polygon.translate(shift, 0.0));
    let shape = geo::unary_union(&copies).intersection(&world);
    shape.map_coords(|Coord { x, y }| Coord {
        x: snapped(x, HALF_TURN),
        y: snapped(y, 90.0),
    })
}

/// Clipping works on a grid, which leaves a cut just beside the world's edge.
fn snapped(degrees: f64, edge: f64) -> f64 {
    const GRID_STEP: f64 = 2e-6;
    if degrees.abs() > edge - GRID_STEP {
        edge.copysign(degrees)
    } else {
        degrees
    }
}

/// `longitude`, give or take a turn, so that it is within half a turn of `near`.
fn beside(near: f64, longitude: f64) -> f64 {
    longitude + TURN * ((near - longitude) / TURN).round()
}
