//! Named polygons, like a city's districts.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::OnceLock;

use geo::{Coord, Polygon};
use hashbrown::HashMap;

use super::border::rings_of;
use super::polygon_tree::PolygonTree;
use super::raster::Raster;

/// The vertex of every point that is in no zone.
pub(crate) const OUTSIDE: &str = "outside";

/// Zones in the order of their names, however their file has them.
pub(crate) struct ZoneMap {
    names: Vec<String>,
    by_name: HashMap<String, u32>,
    polygons: PolygonTree,
    /// Readers have no use for it.
    raster: OnceLock<Raster>,
}

impl ZoneMap {
    /// Polygons of one name make one zone. The names must be normalized, and the corners on earth.
    pub fn new(polygons: impl IntoIterator<Item = (String, Vec<Polygon>)>) -> Self {
        let mut zones: BTreeMap<String, Vec<Polygon>> = BTreeMap::new();
        for (name, mut polygons) in polygons {
            zones.entry(name).or_default().append(&mut polygons);
        }
        let names: Vec<_> = zones.keys().cloned().collect();
        Self {
            by_name: names.iter().cloned().zip(0..).collect(),
            names,
            polygons: PolygonTree::new(zones.into_values()),
            raster: OnceLock::new(),
        }
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn has_zone(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    pub fn polygons_of(&self, name: &str) -> Option<impl Iterator<Item = &Polygon>> {
        Some(self.polygons.polygons_of(*self.by_name.get(name)?))
    }

    /// A zone holds its own border, and that of a hole. Of several zones that hold the point, it gives
    /// the first by name.
    #[inline]
    pub fn zone_at(&self, point: Coord) -> Option<&str> {
        let raster = self.raster.get_or_init(|| Raster::of(&self.polygons));
        let zone = raster.zone_at(point, &self.polygons)?;
        Some(&self.names[zone as usize])
    }

    /// Makes finding these points' zones quicker, and changes nothing.
    #[inline]
    pub fn prefetch(&self, points: impl Iterator<Item = Coord>) {
        if let Some(raster) = self.raster.get() {
            raster.prefetch(points);
        }
    }

    /// Of all that decides which zone a point is in. It is part of the stored format.
    pub fn digest(&self) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        for (zone, name) in (0..).zip(&self.names) {
            let mut polygons: Vec<_> = self.polygons.polygons_of(zone).map(digest_of).collect();
            polygons.sort_unstable();
            hasher.update(blake3::hash(name.as_bytes()).as_bytes());
            hasher.update(blake3::hash(polygons.as_flattened()).as_bytes());
        }
        hasher.finalize()
    }
}

fn digest_of(polygon: &Polygon) -> [u8; 32] {
    let mut bytes = Vec::new();
    for ring in rings_of(polygon) {
        bytes.extend((ring.0.len() as u64).to_le_bytes());
        for corner in ring {
            bytes.extend(corner.x.to_le_bytes());
            bytes.extend(corner.y.to_le_bytes());
        }
    }
    blake3::hash(&bytes).into()
}

impl PartialEq for ZoneMap {
    fn eq(&self, other: &Self) -> bool {
        let has_same_shape = |zone| {
            self.polygons
                .polygons_of(zone)
                .eq(other.polygons.polygons_of(zone))
        };
        self.names == other.names && (0..self.names.len() as u32).all(has_same_shape)
    }
}

impl fmt::Debug for ZoneMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} zones", self.names.len())
    }
}
