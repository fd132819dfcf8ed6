//! Whether a polygon holds a point, in exact arithmetic, so that a border is the same line for the
//! zones on both sides of it.

use std::ops::{Range, RangeInclusive};

use geo::kernels::RobustKernel;
use geo::{Coord, Kernel, Line, Orientation, Polygon};

/// A stretch has up to this many segments.
const STRETCH_SEGMENTS: usize = 16;

/// A polygon, with its rings in stretches. Only those whose box holds a point need their corners read
/// for it.
pub(super) struct Border {
    polygon: Polygon,
    stretches: Vec<Stretch>,
}

struct Stretch {
    south_west: Coord,
    north_east: Coord,
    /// The latitudes of its first and last corners.
    ends: [f64; 2],
    /// `None` in the exterior.
    hole: Option<u32>,
    corners: Range<u32>,
}

impl Border {
    pub fn of(polygon: Polygon) -> Self {
        let holes = (0..).map(Some).zip(polygon.interiors());
        let mut stretches = Vec::new();
        for (hole, ring) in std::iter::once((None, polygon.exterior())).chain(holes) {
            let corners = &ring.0;
            for first in (0..corners.len().saturating_sub(1)).step_by(STRETCH_SEGMENTS) {
                let end = corners.len().min(first + STRETCH_SEGMENTS + 1);
                stretches.push(Stretch::of(hole, corners, first..end));
            }
        }
        Self { polygon, stretches }
    }

    pub fn polygon(&self) -> &Polygon {
        &self.polygon
    }

    /// The segments that reach into these latitudes, and some others.
    pub fn segments_near(&self, latitudes: RangeInclusive<f64>) -> impl Iterator<Item = Line> {
        let (south, north) = latitudes.into_inner();
        self.stretches
            .iter()
            .filter(move |stretch| stretch.south_west.y <= north && stretch.north_east.y >= south)
            .flat_map(|stretch| self.segments_of(stretch))
    }

    /// The south-western and the north-eastern corner of each stretch's box.
    pub fn extremes(&self) -> impl Iterator<Item = Coord> {
        self.stretches
            .iter()
            .flat_map(|stretch| [stretch.south_west, stretch.north_east])
    }

    /// Whether the point is on the border, or a ray to the east of it crosses the border an odd
    /// number of times.
    pub fn holds(&self, point: Coord) -> bool {
        let mut is_inside = false;
        for stretch in &self.stretches {
            let Stretch {
                south_west,
                north_east,
                ends,
                ..
            } = *stretch;
            if point.y < south_west.y || point.y > north_east.y || point.x > north_east.x {
                continue;
            }
            // The ray meets every segment at its latitude, so only the two ends decide.
            if point.x < south_west.x {
                is_inside ^= (point.y < ends[0]) != (point.y < ends[1]);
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
        let ring = match stretch.hole {
            Some(hole) => &self.polygon.interiors()[hole as usize],
            None => self.polygon.exterior(),
        };
        let corners = &ring.0[stretch.corners.start as usize..stretch.corners.end as usize];
        corners
            .array_windows()
            .map(|&[start, end]| Line { start, end })
    }
}

impl Stretch {
    fn of(hole: Option<u32>, ring: &[Coord], own: Range<usize>) -> Self {
        let corners = &ring[own.clone()];
        let mut stretch = Self {
            south_west: corners[0],
            north_east: corners[0],
            ends: [corners[0].y, corners[corners.len() - 1].y],
            hole,
            corners: own.start as u32..own.end as u32,
        };
        for corner in corners {
            stretch.south_west.x = stretch.south_west.x.min(corner.x);
            stretch.south_west.y = stretch.south_west.y.min(corner.y);
            stretch.north_east.x = stretch.north_east.x.max(corner.x);
            stretch.north_east.y = stretch.north_east.y.max(corner.y);
        }
        stretch
    }
}
