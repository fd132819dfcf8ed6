//! What the explorer's map is drawn from: the places of vertices and groups, and any tiles.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use geo::{BoundingRect, MultiPolygon, Simplify};
use serde_json::{Value, json};

use super::front::lock;
use crate::files::write::shape_json;
use crate::geography::Atlas;
use crate::privacy::{SettingError, ensure_setting};
use crate::reader::Graph;

/// An outline may be off by its zone's size over this.
const OUTLINE_PRECISION: f64 = 500.0;

#[derive(Default)]
pub(crate) struct MapSource {
    of_vertices: Arc<Atlas>,
    /// By the topic's generation and the level. Joining a level's zones can take seconds.
    of_levels: Mutex<BTreeMap<(u64, usize), Arc<Atlas>>>,
    pub(super) tiles: Option<Tiles>,
}

/// A server of map tiles, which each reader's browser asks.
pub(crate) struct Tiles {
    address: String,
    credit: Option<String>,
}

impl MapSource {
    pub fn new(atlas: Atlas, tiles: Option<Tiles>) -> Self {
        Self {
            of_vertices: atlas.into(),
            of_levels: Mutex::default(),
            tiles,
        }
    }

    /// The places of the graph's vertices, or of a level's groups.
    pub(super) fn atlas(&self, graph: &Graph, level: Option<usize>, generation: u64) -> Arc<Atlas> {
        let Some(position) = level else {
            return self.of_vertices.clone();
        };
        let mut of_levels = lock(&self.of_levels);
        of_levels.retain(|&(other, _), _| other >= generation);
        let atlas = of_levels
            .entry((generation, position))
            .or_insert_with(|| graph.atlas_at(level, &self.of_vertices));
        atlas.clone()
    }
}

impl Tiles {
    pub fn new(address: String, credit: Option<String>) -> Result<Self, SettingError> {
        let tiles = Self { address, credit };
        let has_places = ["{z}", "{x}", "{y}"]
            .iter()
            .all(|place| tiles.address.contains(place));
        ensure_setting!(
            has_places && tiles.origin().is_some(),
            "--tiles must be an address like https://HOST/{{z}}/{{x}}/{{y}}.png, with a plain host"
        );
        Ok(tiles)
    }

    /// Its scheme, host and port, which hold nothing that could add to a content policy.
    pub(super) fn origin(&self) -> Option<&str> {
        let (scheme, rest) = self.address.split_once("://")?;
        let (host, _) = rest.split_once('/')?;
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-:".contains(&byte);
        let is_usable =
            matches!(scheme, "http" | "https") && !host.is_empty() && host.bytes().all(is_plain);
        is_usable.then(|| &self.address[..scheme.len() + "://".len() + host.len()])
    }

    pub(super) fn to_json(&self) -> Value {
        json!({ "address": self.address, "credit": self.credit })
    }
}

/// Every zone, with no more detail than a screen shows.
pub(super) fn zones_json(atlas: &Atlas) -> Value {
    let feature = |name: &String| {
        let geometry = shape_json(&outline_of(&atlas.shape(name)?));
        Some(json!({ "type": "Feature", "properties": { "vertex": name }, "geometry": geometry }))
    };
    let features: Vec<_> = atlas.zone_names().iter().filter_map(feature).collect();
    json!({ "type": "FeatureCollection", "features": features })
}

fn outline_of(shape: &MultiPolygon) -> MultiPolygon {
    let outline = |polygon: &geo::Polygon| {
        let size = polygon
            .bounding_rect()
            .map_or(0.0, |bounds| bounds.width().max(bounds.height()));
        polygon.simplify(size / OUTLINE_PRECISION)
    };
    shape.iter().map(outline).collect()
}
