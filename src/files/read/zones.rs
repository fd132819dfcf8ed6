//! The public GeoJSON file of zones.

use std::fmt;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use geo::{Coord, LineString, Polygon};
use serde::de::{Error, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::events::pieces::readers_of_machine;
use crate::files::text::read_whole;
use crate::files::unpack::name_of;
use crate::geography::{OUTSIDE, ZoneMap, is_on_earth};
use crate::graph::normalize;
use crate::message::names::same_name;

/// How the names of WGS 84 end, and those of the systems that are within about two metres of it:
/// NAD83, ETRS89, GDA94 and GDA2020.
const DEGREE_SYSTEMS: [&str; 8] = [
    "CRS84", "CRS83", "4326", "4979", "4269", "4258", "4283", "7844",
];
const HOW_TO_CONVERT: &str = "convert it with ogr2ogr -f GeoJSON -t_srs EPSG:4326";

/// The zones, and the properties of each feature.
pub(crate) struct ZoneFile {
    pub zones: Arc<ZoneMap>,
    /// Each with its zone's name.
    properties: Vec<(String, Map<String, Value>)>,
}

/// Any object of GeoJSON, with the members that are read.
#[derive(Deserialize)]
struct Object<'a> {
    #[serde(rename = "type")]
    kind: String,
    id: Option<Value>,
    crs: Option<Value>,
    properties: Option<Map<String, Value>>,
    #[serde(borrow)]
    features: Option<Vec<Self>>,
    geometry: Option<Box<Self>>,
    geometries: Option<Vec<Self>>,
    coordinates: Option<&'a RawValue>,
}

impl ZoneFile {
    /// `property` names each zone. With none it is `name`, or else the feature's id.
    pub fn read(path: &Path, property: Option<&str>) -> Result<Self> {
        let read = || {
            Self::parse(
                &read_whole(path).context("zones must be GeoJSON")?,
                property,
            )
        };
        read().with_context(|| name_of(path))
    }

    pub fn parse(text: &str, property: Option<&str>) -> Result<Self> {
        let mut features = features_in(text)?;
        let shapes = shapes_of(&features)?;
        ensure!(
            shapes.iter().any(|shape| !shape.is_empty()),
            "it has no polygon"
        );

        let is_by_id = property.is_none()
            && features
                .iter()
                .all(|feature| feature.id.is_some() && feature.property("name").is_none());
        let mut properties = Vec::new();
        for (number, feature) in (1..).zip(&mut features) {
            let name = feature
                .name(property, is_by_id)
                .with_context(|| format!("feature {number}"))?;
            properties.push((name, feature.properties.take().unwrap_or_default()));
        }
        let names = properties.iter().map(|(name, _)| name.clone());
        Ok(Self {
            zones: ZoneMap::new(names.zip(shapes)).into(),
            properties,
        })
    }

    /// Each zone with its value of a property, unless that is null or empty.
    pub fn groups_by(&self, wanted: &str) -> Result<Vec<(String, String)>> {
        let mut rows = Vec::new();
        for (zone, properties) in &self.properties {
            if let Some(value) = property_in(properties, wanted) {
                let group = text_of(value)
                    .with_context(|| format!("the {wanted} of {zone:?} is no plain value"))?;
                rows.extend((!group.is_empty()).then(|| (zone.clone(), group)));
            }
        }
        ensure!(
            !rows.is_empty(),
            "no zone has the property {wanted:?}; {}",
            list(&self.properties[0].1)
        );
        Ok(rows)
    }
}

fn features_in(text: &str) -> Result<Vec<Object<'_>>> {
    let root: Object<'_> = serde_json::from_str(text).with_context(|| {
        format!("it is not GeoJSON; if it is another kind of map, {HOW_TO_CONVERT}")
    })?;
    if let Some(crs) = &root.crs {
        let name = crs["properties"]["name"]
            .as_str()
            .map_or_else(|| crs["properties"].to_string(), String::from);
        let code = name
            .trim_end_matches(['}', '"'])
            .rsplit([':', '/'])
            .next()
            .unwrap_or_default();
        ensure!(
            DEGREE_SYSTEMS.contains(&code),
            "its coordinates are in {name}, and not degrees of WGS 84; {HOW_TO_CONVERT}"
        );
    }
    match root.kind.as_str() {
        "FeatureCollection" => Ok(root.features.unwrap_or_default()),
        "Feature" => Ok(vec![root]),
        other => bail!("it is a {other:?}, and not a FeatureCollection; {HOW_TO_CONVERT}"),
    }
}

/// Nearly all of a file is coordinates, so every core reads some.
fn shapes_of(features: &[Object<'_>]) -> Result<Vec<Vec<Polygon>>> {
    let cores = readers_of_machine();
    let numbered: Vec<_> = (1..).zip(features).collect();
    let shape_of = |&(number, feature): &(u64, &Object<'_>)| {
        feature
            .polygons()
            .with_context(|| format!("feature {number}"))
    };
    std::thread::scope(|scope| {
        let parts = numbered.chunks(numbered.len() / cores + 1);
        let threads: Vec<_> = parts
            .map(|part| scope.spawn(move || part.iter().map(shape_of).collect::<Vec<_>>()))
            .collect();
        threads
            .into_iter()
            .flat_map(|thread| thread.join().expect("reading a shape does not panic"))
            .collect()
    })
}

impl Object<'_> {
    fn property(&self, wanted: &str) -> Option<&Value> {
        property_in(self.properties.as_ref()?, wanted)
    }

    fn name(&self, property: Option<&str>, is_by_id: bool) -> Result<String> {
        let wanted = property.unwrap_or("name");
        let value = if is_by_id {
            self.id.as_ref()
        } else {
            self.property(wanted)
        };
        let name = value.and_then(text_of).filter(|name| !name.is_empty()).with_context(|| {
            let listed = self.properties.as_ref().map_or("it has no properties".into(), list);
            format!("it has no {wanted:?} to be named by; --zone-property chooses another, and {listed}")
        })?;
        ensure!(
            name != OUTSIDE,
            "it is named {OUTSIDE:?}, which is the vertex of the points in no zone"
        );
        Ok(normalize(&name)?.into_owned())
    }

    /// Those of a feature, or of a geometry.
    fn polygons(&self) -> Result<Vec<Polygon>> {
        let coordinates = self.coordinates.map_or("[]", RawValue::get);
        let polygons: Vec<Vec<Vec<Position>>> = match self.kind.as_str() {
            "Polygon" => vec![
                serde_json::from_str(coordinates).context("its coordinates are no polygon's")?,
            ],
            "MultiPolygon" => {
                serde_json::from_str(coordinates).context("its coordinates are no polygons'")?
            }
            "Feature" | "GeometryCollection" => {
                let inner = self
                    .geometry
                    .as_deref()
                    .into_iter()
                    .chain(self.geometries.iter().flatten());
                return Ok(inner
                    .map(Self::polygons)
                    .collect::<Result<Vec<_>>>()?
                    .into_iter()
                    .flatten()
                    .collect());
            }
            other => bail!(
                "it is a {other:?}, and a zone must be a polygon; for points, give --positions a table"
            ),
        };
        polygons
            .into_iter()
            .filter(|rings| !rings.is_empty())
            .map(polygon_of)
            .collect()
    }
}

fn polygon_of(rings: Vec<Vec<Position>>) -> Result<Polygon> {
    let mut lines = Vec::new();
    for ring in rings {
        let corners: Vec<_> = ring.into_iter().map(|Position(corner)| corner).collect();
        ensure!(corners.len() >= 3, "a ring has under three corners");
        ensure!(
            corners.iter().all(|&corner| is_on_earth(corner)),
            "its coordinates are no longitudes and latitudes, so they are swapped or in a projection that the file \
             does not name; {HOW_TO_CONVERT}, with that projection in -s_srs"
        );
        lines.push(LineString(corners));
    }
    let exterior = lines.remove(0);
    Ok(Polygon::new(exterior, lines))
}

/// The exact spelling comes first, as for a table's columns.
fn property_in<'a>(properties: &'a Map<String, Value>, wanted: &str) -> Option<&'a Value> {
    let alike = || {
        properties
            .iter()
            .find(|(name, _)| same_name(name, wanted))
            .map(|(_, value)| value)
    };
    properties.get(wanted).or_else(alike)
}

/// A number is spelt as a label is, so that 8.0 is 8. `None` for a list or an object.
fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::Null => Some(String::new()),
        Value::String(text) => Some(text.clone()),
        Value::Number(number) if number.is_f64() => Some(number.as_f64()?.to_string()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        Value::Array(_) | Value::Object(_) => None,
    }
}

fn list(properties: &Map<String, Value>) -> String {
    format!(
        "{:.400}",
        format!(
            "the properties are {:?}",
            properties.keys().collect::<Vec<_>>()
        )
    )
}

/// A longitude and a latitude. Any height after them is left out.
struct Position(Coord);

impl<'de> Deserialize<'de> for Position {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_seq(PositionVisitor)
    }
}

struct PositionVisitor;

impl<'de> Visitor<'de> for PositionVisitor {
    type Value = Position;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a longitude and a latitude")
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut numbers: S) -> Result<Position, S::Error> {
        let x = numbers
            .next_element()?
            .ok_or_else(|| Error::invalid_length(0, &self))?;
        let y = numbers
            .next_element()?
            .ok_or_else(|| Error::invalid_length(1, &self))?;
        while numbers.next_element::<IgnoredAny>()?.is_some() {}
        Ok(Position(Coord { x, y }))
    }
}
