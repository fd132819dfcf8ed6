//! Whether a polygon holds a point, in exact arithmetic, so that a border is the same line for the
//! zones on both sides of it.

use std::ops::RangeInclusive;

use geo::kernels::RobustKernel;
use geo::{Coord, Kernel, Line, LineString, Orientation, Polygon, coord};

/// A stretch has up to this many segments.
const STRETCH_SEGMENTS: usize = 16;

/// A polygon, with its rings in stretches. Only those whose box holds a point need their corners read
/// for it.
pub(super) struct Border {
    polygon: Polygon,
    stretches: Vec<Stretch>,
}

/// Reading these takes most of a search, so their coordinates are rounded to `f32`. Rounding
/// never reverses an order: if one rounded number is less than another, so was the exact one.
struct Stretch {
    south_west: Coord<f32>,
    north_east: Coord<f32>,
    /// The latitudes of its first and last corners.
    ends: [f32; 2],
    /// 0 is the exterior.
    ring: u32,
    first_corner: u32,
}

impl Border {
    pub fn of(polygon: Polygon) -> Self {
        let mut stretches = Vec::new();
        for (number, ring) in (0..).zip(rings_of(&polygon)) {
            let firsts = (0..ring.lines().len() as u32).step_by(STRETCH_SEGMENTS);
            stretches.extend(firsts.map(|first| Stretch::of(ring, number, first)));
        }
        Self { polygon, stretches }
    }

    pub fn polygon(&self) -> &Polygon {
        &self.polygon
    }

    /// The segments that reach into these latitudes, and some others.
    pub fn segments_near(&self, latitudes: RangeInclusive<f64>) -> impl Iterator<Item = Line> {
        let south = *latitudes.start() as f32;
        let north = *latitudes.end() as f32;
        self.stretches
            .iter()
            .filter(move |stretch| stretch.south_west.y <= north && stretch.north_east.y >= south)
            .flat_map(|stretch| self.segments_of(stretch))
    }

    /// Any box around these points holds every ring.
    pub fn extremes(&self) -> impl Iterator<Item = [f64; 2]> {
        self.stretches.iter().flat_map(|stretch| {
            let south_west = <[f32; 2]>::from(stretch.south_west).map(f32::next_down);
            let north_east = <[f32; 2]>::from(stretch.north_east).map(f32::next_up);
            [south_west.map(f64::from), north_east.map(f64::from)]
        })
    }

    /// Whether the point is on the border, or a ray to the east of it crosses the border an odd
    /// number of times.
    pub fn holds(&self, point: Coord) -> bool {
        let near = rounded(point);
        let mut is_inside = false;
        for stretch in &self.stretches {
            let Stretch {
                south_west,
                north_east,
                ends,
                ..
            } = *stretch;
            if near.y < south_west.y || near.y > north_east.y || near.x > north_east.x {
                continue;
            }
            // The ray meets every segment at its latitude, so only the two ends decide.
            if near.x < south_west.x && !ends.contains(&near.y) {
                is_inside ^= (near.y < ends[0]) != (near.y < ends[1]);
                continue;
            }

            for Line {
                start: from,
                end: to,
            } in self.segments_of(stretch)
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

    #[inline]
    fn segments_of(&self, stretch: &Stretch) -> impl Iterator<Item = Line> {
        let ring = match stretch.ring.checked_sub(1) {
            Some(hole) => &self.polygon.interiors()[hole as usize],
            None => self.polygon.exterior(),
        };
        let corners = corners_of_stretch(ring, stretch.first_corner);
        corners
            .array_windows()
            .map(|&[start, end]| Line { start, end })
    }
}

impl Stretch {
    fn of(ring: &LineString, ring_number: u32, first_corner: u32) -> Self {
        let corners = corners_of_stretch(ring, first_corner);
        let first = rounded(corners[0]);
        let last = rounded(corners[corners.len() - 1]);
        let mut stretch = Self {
            south_west: first,
            north_east: first,
            ends: [first.y, last.y],
            ring: ring_number,
            first_corner,
        };
        for corner in corners.iter().copied().map(rounded) {
            stretch.south_west.x = stretch.south_west.x.min(corner.x);
            stretch.south_west.y = stretch.south_west.y.min(corner.y);
            stretch.north_east.x = stretch.north_east.x.max(corner.x);
            stretch.north_east.y = stretch.north_east.y.max(corner.y);
        }
        stretch
    }
}

/// The exterior, and then the holes.
pub(crate) fn rings_of(polygon: &Polygon) -> impl Iterator<Item = &LineString> {
    std::iter::once(polygon.exterior()).chain(polygon.interiors())
}

#[inline]
fn corners_of_stretch(ring: &LineString, first_corner: u32) -> &[Coord] {
    let rest = &ring.0[first_corner as usize..];
    &rest[..rest.len().min(STRETCH_SEGMENTS + 1)]
}

#[inline]
fn rounded(point: Coord) -> Coord<f32> {
    coord! { x: point.x as f32, y: point.y as f32 }
}
