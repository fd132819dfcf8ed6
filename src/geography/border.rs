//! Whether a polygon holds a point, in exact arithmetic, so that a border is the same line for the
//! zones on both sides of it.

use geo::kernels::RobustKernel;
use geo::{Coord, Kernel, LineString, Orientation, Polygon};

/// A stretch has up to this many segments.
const STRETCH_SEGMENTS: usize = 16;

/// A polygon's rings in stretches. Only those that reach a point's latitude can matter for it.
pub(super) struct Border(Vec<Stretch>);

struct Stretch {
    south: f64,
    north: f64,
    /// The exterior is ring 0.
    ring: u32,
    first_corner: u32,
}

impl Border {
    pub fn of(polygon: &Polygon) -> Self {
        let mut stretches = Vec::new();
        for ring in 0..=polygon.interiors().len() as u32 {
            let line = ring_of(polygon, ring);
            for first_corner in (0..line.0.len().saturating_sub(1) as u32).step_by(STRETCH_SEGMENTS)
            {
                let latitudes = corners_from(line, first_corner)
                    .iter()
                    .map(|corner| corner.y);
                stretches.push(Stretch {
                    south: latitudes.clone().fold(f64::INFINITY, f64::min),
                    north: latitudes.fold(f64::NEG_INFINITY, f64::max),
                    ring,
                    first_corner,
                });
            }
        }
        Self(stretches)
    }

    /// Whether the point is on the border, or a ray to the east of it crosses the border an odd
    /// number of times. `polygon` is the one that this border is of.
    pub fn holds(&self, polygon: &Polygon, point: Coord) -> bool {
        let mut is_inside = false;
        for stretch in &self.0 {
            if !(stretch.south..=stretch.north).contains(&point.y) {
                continue;
            }
            for &[from, to] in
                corners_from(ring_of(polygon, stretch.ring), stretch.first_corner).array_windows()
            {
                let (lower, upper) = if from.y <= to.y {
                    (from, to)
                } else {
                    (to, from)
                };
                if point.y < lower.y || point.y > upper.y {
                    continue;
                }
                match RobustKernel::orient2d(lower, upper, point) {
                    Orientation::Collinear
                        if (from.x.min(to.x)..=from.x.max(to.x)).contains(&point.x) =>
                    {
                        return true;
                    }
                    // A corner counts for the segment above it alone.
                    Orientation::CounterClockwise if point.y < upper.y => is_inside = !is_inside,
                    _ => {}
                }
            }
        }
        is_inside
    }
}

fn ring_of(polygon: &Polygon, ring: u32) -> &LineString {
    match ring.checked_sub(1) {
        None => polygon.exterior(),
        Some(hole) => &polygon.interiors()[hole as usize],
    }
}

fn corners_from(ring: &LineString, first: u32) -> &[Coord] {
    let rest = &ring.0[first as usize..];
    &rest[..rest.len().min(STRETCH_SEGMENTS + 1)]
}
