//! Where a release's vertices are, for whoever draws them.

use std::collections::BTreeMap;
use std::sync::Arc;

use geo::orient::Direction;
use geo::{
    Area, Centroid, Contains, Coord, InteriorPoint, MapCoords, MultiPolygon, Orient, Polygon, coord,
};
use h3o::LatLng;
use hashbrown::HashMap;

use super::antimeridian::shape_within;
use super::cell::cell_named;
use super::zones::ZoneMap;

/// Points that are worked out keep this many decimals: a centimetre.
const DECIMALS: i32 = 7;

/// The places of labels. A label that is a cell's text needs no entry.
#[derive(Default)]
pub(crate) struct Atlas {
    positions: HashMap<String, Coord>,
    zones: Option<Arc<ZoneMap>>,
}

impl Atlas {
    /// A zone with no position is placed at a point inside it.
    pub fn new(mut positions: HashMap<String, Coord>, zones: Option<Arc<ZoneMap>>) -> Self {
        if let Some(zones) = &zones {
            for name in zones.names() {
                if !positions.contains_key(name)
                    && let Some(middle) = zones.polygons_of(name).and_then(middle_of)
                {
                    positions.insert(name.clone(), middle);
                }
            }
        }
        Self { positions, zones }
    }

    /// That of some groups, each of which is where its members are.
    pub fn of_groups(&self, members: &BTreeMap<&str, Vec<&str>>) -> Self {
        let mut positions = HashMap::new();
        let mut shapes = Vec::new();
        for (&group, members) in members {
            let parts: Vec<_> = members
                .iter()
                .filter_map(|member| self.shape(member))
                .collect();
            if !parts.is_empty() {
                // Rounding could make the sides of a sliver between two zones cross.
                shapes.push((group.to_owned(), geo::unary_union(&parts).0));
            } else if let Some(mean) =
                mean_of(members.iter().filter_map(|member| self.position(member)))
            {
                positions.insert(group.to_owned(), mean);
            }
        }
        Self::new(positions, Some(ZoneMap::new(shapes).into()))
    }

    pub fn is_zone(&self, label: &str) -> bool {
        self.zones
            .as_ref()
            .is_some_and(|zones| zones.has_zone(label))
    }

    pub fn zone_names(&self) -> &[String] {
        self.zones.as_ref().map_or(&[], |zones| zones.names())
    }

    pub fn position(&self, label: &str) -> Option<Coord> {
        let centre = || Some(round(coord_of(LatLng::from(cell_named(label)?))));
        self.positions.get(label).copied().or_else(centre)
    }

    /// A zone's or a cell's. Exteriors go anticlockwise, and holes clockwise.
    pub fn shape(&self, label: &str) -> Option<MultiPolygon> {
        if let Some(polygons) = self
            .zones
            .as_ref()
            .and_then(|zones| zones.polygons_of(label))
        {
            let zone: MultiPolygon = polygons
                .map(|polygon| polygon.orient(Direction::Default))
                .collect();
            return (!zone.0.is_empty()).then_some(zone);
        }
        let corners: Vec<_> = cell_named(label)?
            .boundary()
            .iter()
            .copied()
            .map(coord_of)
            .collect();
        Some(rounded(&shape_within(&corners)).orient(Direction::Default))
    }
}

fn coord_of(point: LatLng) -> Coord {
    coord! { x: point.lng(), y: point.lat() }
}

fn round(point: Coord) -> Coord {
    let scale = 10_f64.powi(DECIMALS);
    coord! { x: (point.x * scale).round() / scale, y: (point.y * scale).round() / scale }
}

fn rounded(shape: &MultiPolygon) -> MultiPolygon {
    shape.map_coords(round)
}

/// The centroid of the largest polygon, unless that lies outside.
fn middle_of<'a>(polygons: impl Iterator<Item = &'a Polygon>) -> Option<Coord> {
    let largest = polygons.max_by(|a, b| a.unsigned_area().total_cmp(&b.unsigned_area()))?;
    let centroid = largest
        .centroid()
        .filter(|centroid| largest.contains(centroid));
    Some(round(centroid.or_else(|| largest.interior_point())?.into()))
}

/// Longitudes are averaged as directions, so that 179 and -179 give 180.
fn mean_of(points: impl Iterator<Item = Coord>) -> Option<Coord> {
    let points: Vec<_> = points.collect();
    let sum = |part: fn(&Coord) -> f64| points.iter().map(part).sum::<f64>();
    let x = sum(|point| point.x.to_radians().sin()).atan2(sum(|point| point.x.to_radians().cos()));
    let y = sum(|point| point.y) / points.len() as f64;
    (!points.is_empty()).then(|| round(coord! { x: x.to_degrees(), y: y }))
}
