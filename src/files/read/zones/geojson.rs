//! The features of a GeoJSON text, whose shapes must be polygons in degrees.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use geo::{Coord, LineString, Polygon};
use serde::de::{Error, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use crate::geography::{is_on_earth, map_in_parallel};

/// How the names of WGS 84 end, and those of the systems that are within about two metres of it:
/// NAD83, ETRS89, GDA94 and GDA2020.
const DEGREE_SYSTEMS: [&str; 8] = [
    "CRS84", "CRS83", "4326", "4979", "4269", "4258", "4283", "7844",
];
const HOW_TO_CONVERT: &str = "convert it with ogr2ogr -f GeoJSON -t_srs EPSG:4326";
/// So many features are handed to another thread at a time.
const PART_FEATURES: usize = 16;

pub(super) struct Feature {
    pub id: Option<Value>,
    pub properties: Option<Map<String, Value>>,
    pub polygons: Vec<Polygon>,
}

/// Any object of GeoJSON, with the members that are read.
#[derive(Deserialize)]
struct Object<'a> {
    #[serde(rename = "type")]
    kind: String,
    id: Option<Value>,
    crs: Option<Value>,
    properties: Option<Map<String, Value>>,
    features: Option<Features>,
    geometry: Option<Box<Self>>,
    geometries: Option<Vec<Self>>,
    #[serde(borrow)]
    coordinates: Option<&'a RawValue>,
}

pub(super) fn features_in(text: &str) -> Result<Vec<Feature>> {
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

    let features = match root.kind.as_str() {
        "FeatureCollection" => root.features.unwrap_or_default().0,
        "Feature" => vec![root.into_feature()],
        other => bail!("it is a {other:?}, and not a FeatureCollection; {HOW_TO_CONVERT}"),
    };
    (1_u64..)
        .zip(features)
        .map(|(number, feature)| feature.with_context(|| format!("feature {number}")))
        .collect()
}

impl Object<'_> {
    fn into_feature(self) -> Result<Feature> {
        Ok(Feature {
            polygons: self.polygons()?,
            id: self.id,
            properties: self.properties,
        })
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

/// Those of a collection. Nearly all of a file is coordinates, so other threads read them while the
/// rest is still being parsed.
#[derive(Default)]
struct Features(Vec<Result<Feature>>);

impl<'de> Deserialize<'de> for Features {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_seq(FeaturesVisitor)
    }
}

struct FeaturesVisitor;

impl<'de> Visitor<'de> for FeaturesVisitor {
    type Value = Features;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of features")
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut objects: S) -> Result<Features, S::Error> {
        let mut objects = std::iter::from_fn(|| objects.next_element().transpose()).fuse();
        let mut outcome = Ok(());
        let next_part = || {
            let part: Result<Vec<Object<'de>>, _> = objects.by_ref().take(PART_FEATURES).collect();
            let part = part.map_err(|error| outcome = Err(error)).ok()?;
            (!part.is_empty()).then_some(part)
        };
        let parts = map_in_parallel(std::iter::from_fn(next_part), |part| -> Vec<_> {
            part.into_iter().map(Object::into_feature).collect()
        });
        outcome?;
        Ok(Features(parts.into_iter().flatten().collect()))
    }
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
