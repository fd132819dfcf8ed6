//! Finds the zone that holds a point: by a grid if that can tell, and otherwise among the polygons
//! whose boxes hold it. The answer never depends on which of the two gave it.

use geo::{BoundingRect, Coord, LinesIter, MultiPolygon, Rect};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::border::Border;
use super::raster::{Lookup, Raster};

/// With this many, about nine points in ten are in a square that no border touches.
const SQUARES_PER_POLYGON: usize = 1000;

pub(super) struct ZoneIndex {
    polygons: PolygonTree,
    raster: Raster,
}

struct PolygonTree(RTree<GeomWithData<Rectangle<[f64; 2]>, Part>>);

/// One of a zone's polygons.
struct Part {
    zone: u32,
    position: usize,
    border: Border,
}

impl ZoneIndex {
    pub fn new(zones: &[MultiPolygon]) -> Self {
        let polygons = PolygonTree::new(zones);
        let envelope = polygons.0.root().envelope();
        let bounds = match polygons.0.size() {
            0 => Rect::new(Coord::zero(), Coord::zero()),
            _ => Rect::new(envelope.lower(), envelope.upper()),
        };
        let squares = SQUARES_PER_POLYGON * (polygons.0.size() + 1);
        let borders = zones.iter().flat_map(LinesIter::lines_iter);
        let raster = Raster::new(bounds, squares, borders, |point| {
            polygons.search(point, zones)
        });
        Self { polygons, raster }
    }

    /// The position of the first zone that holds the point. `zones` are those that it was made from.
    #[inline]
    pub fn zone_at(&self, point: Coord, zones: &[MultiPolygon]) -> Option<u32> {
        match self.raster.look_up(point) {
            Lookup::Settled(zone) => zone,
            Lookup::NearBorder => self.polygons.search(point, zones),
        }
    }
}

impl PolygonTree {
    fn new(zones: &[MultiPolygon]) -> Self {
        let mut parts = Vec::new();
        for (zone, shape) in (0..).zip(zones) {
            for (position, polygon) in shape.iter().enumerate() {
                // A hole that strays outside its polygon must still be within the grid.
                let rings = std::iter::once(polygon.exterior()).chain(polygon.interiors());
                let corners = rings
                    .filter_map(BoundingRect::bounding_rect)
                    .flat_map(|bounds| [bounds.min().into(), bounds.max().into()]);
                let bounds = AABB::from_points(&corners.collect::<Vec<[f64; 2]>>());
                parts.push(GeomWithData::new(
                    bounds.into(),
                    Part {
                        zone,
                        position,
                        border: Border::of(polygon),
                    },
                ));
            }
        }
        Self(RTree::bulk_load(parts))
    }

    fn search(&self, point: Coord, zones: &[MultiPolygon]) -> Option<u32> {
        let holds = |part: &&Part| {
            part.border
                .holds(&zones[part.zone as usize].0[part.position], point)
        };
        let candidates = self
            .0
            .locate_all_at_point(point.into())
            .map(|entry| &entry.data);
        candidates.filter(holds).map(|part| part.zone).min()
    }
}
