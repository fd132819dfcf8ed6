//! Finds the zone that holds a point: by a grid if that can tell, and otherwise among the polygons
//! whose boxes hold it. The answer never depends on which of the two gave it.

use std::convert::Infallible;
use std::ops::ControlFlow;

use geo::{BoundingRect, Coord, LineString, LinesIter, MultiPolygon, Rect};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::border::Border;
use super::raster::{Lookup, Raster};

/// With this many, about nine points in ten are in a square that no border touches.
const SQUARES_PER_POLYGON: usize = 3000;

pub(super) struct ZoneIndex {
    polygons: PolygonTree,
    raster: Raster,
}

struct PolygonTree(RTree<GeomWithData<Rectangle<[f64; 2]>, Part>>);

/// One of a zone's polygons.
struct Part {
    zone: u32,

    border: Border,
}

impl ZoneIndex {
    pub fn new(zones: &[MultiPolygon]) -> Self {
        let polygon_count: usize = zones.iter().map(|zone| zone.0.len()).sum();
        let squares = SQUARES_PER_POLYGON * (polygon_count + 1);
        let borders = zones.iter().flat_map(LinesIter::lines_iter);

        std::thread::scope(|scope| {
            let polygons = scope.spawn(|| PolygonTree::new(zones));
            let mut raster = Raster::touched_by(borders, bounds_of(zones), squares);
            let polygons = polygons.join().expect("building the tree does not panic");
            raster.fill(|point| polygons.search(point));
            Self { polygons, raster }
        })
    }

    #[inline]
    pub fn prefetch(&self, points: [Coord; 2]) {
        self.raster.prefetch(points);
    }

    /// The position of the first zone that holds the point.
    #[inline]
    pub fn zone_at(&self, point: Coord) -> Option<u32> {
        match self.raster.look_up(point) {
            Lookup::Settled(zone) => zone,
            Lookup::NearBorder => self.polygons.search(point),
        }
    }
}

/// A hole that strays outside its polygon must still be within the grid.
fn bounds_of(zones: &[MultiPolygon]) -> Rect {
    let polygons = zones.iter().flatten();
    let rings =
        polygons.flat_map(|polygon| std::iter::once(polygon.exterior()).chain(polygon.interiors()));
    let extremes = rings
        .filter_map(BoundingRect::bounding_rect)
        .flat_map(|bounds| [bounds.min(), bounds.max()]);
    LineString::from_iter(extremes)
        .bounding_rect()
        .unwrap_or(Rect::new(Coord::zero(), Coord::zero()))
}

impl PolygonTree {
    fn new(zones: &[MultiPolygon]) -> Self {
        let mut parts = Vec::new();
        for (zone, shape) in (0..).zip(zones) {
            for border in shape.iter().map(Border::of) {
                let extremes: Vec<[f64; 2]> = border.extremes().map(Into::into).collect();
                parts.push(GeomWithData::new(
                    AABB::from_points(&extremes).into(),
                    Part { zone, border },
                ));
            }
        }
        Self(RTree::bulk_load(parts))
    }

    fn search(&self, point: Coord) -> Option<u32> {
        let mut first: Option<u32> = None;
        let ControlFlow::Continue(()) = self.0.locate_all_at_point_int(point.into(), |entry| {
            let Part { zone, border } = &entry.data;
            if first.is_none_or(|first| *zone < first) && border.holds(point) {
                first = Some(*zone);
            }
            ControlFlow::<Infallible>::Continue(())
        });
        first
    }
}
