//! The polygons of all the zones, in an R-tree of their boxes. It is the exact way to a point's zone.

use std::convert::Infallible;
use std::ops::{ControlFlow, RangeInclusive};

use geo::{Coord, Line, Polygon, Rect};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::border::Border;

/// A zone is known by its position.
pub(super) struct PolygonTree {
    /// In the order of their zones.
    parts: Vec<Part>,
    /// Each with the position of its part.
    boxes: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
}

/// One of a zone's polygons.
struct Part {
    zone: u32,
    border: Border,
}

impl PolygonTree {
    pub fn new(zones: impl Iterator<Item = Vec<Polygon>>) -> Self {
        let mut parts = Vec::new();
        let mut boxes = Vec::new();
        for (zone, polygons) in (0..).zip(zones) {
            for border in polygons.into_iter().map(Border::of) {
                let extremes: Vec<_> = border.extremes().collect();
                let bounds = AABB::from_points(&extremes);
                boxes.push(GeomWithData::new(bounds.into(), parts.len()));
                parts.push(Part { zone, border });
            }
        }
        let boxes = RTree::bulk_load(boxes);
        Self { parts, boxes }
    }

    pub fn polygon_count(&self) -> usize {
        self.parts.len()
    }

    pub fn polygons_of(&self, zone: u32) -> impl Iterator<Item = &Polygon> {
        let first = self.parts.partition_point(|part| part.zone < zone);
        self.parts[first..]
            .iter()
            .take_while(move |part| part.zone == zone)
            .map(|part| part.border.polygon())
    }

    /// It holds every ring, even a hole that strays outside its polygon.
    pub fn bounds(&self) -> Rect {
        if self.parts.is_empty() {
            return Rect::new(Coord::zero(), Coord::zero());
        }
        let bounds = self.boxes.root().envelope();
        Rect::new(bounds.lower(), bounds.upper())
    }

    /// The segments of all rings that reach into these latitudes, and some others.
    pub fn segments_near(&self, latitudes: RangeInclusive<f64>) -> impl Iterator<Item = Line> {
        let band = AABB::from_corners([f64::MIN, *latitudes.start()], [f64::MAX, *latitudes.end()]);
        self.boxes
            .locate_in_envelope_intersecting(band)
            .map(|entry| &self.parts[entry.data].border)
            .flat_map(move |border| border.segments_near(latitudes.clone()))
    }

    /// The first zone that holds the point.
    pub fn search(&self, point: Coord) -> Option<u32> {
        let mut first: Option<u32> = None;
        let ControlFlow::Continue(()) = self.boxes.locate_all_at_point_int(point.into(), |entry| {
            let Part { zone, border } = &self.parts[entry.data];
            if first.is_none_or(|first| *zone < first) && border.holds(point) {
                first = Some(*zone);
            }
            ControlFlow::<Infallible>::Continue(())
        });
        first
    }
}
