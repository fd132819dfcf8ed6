//! The public GeoJSON file of zones. `geojson.rs` reads its features, which are named here.

mod geojson;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value};

use crate::files::text::read_whole;
use crate::files::unpack::name_of;
use crate::geography::{OUTSIDE, ZoneMap};
use crate::graph::normalize;
use crate::message::names::same_name;
use geojson::{Feature, features_in};

/// The zones, and the properties of each feature.
pub(crate) struct ZoneFile {
    pub zones: Arc<ZoneMap>,
    /// Each with its zone's name.
    properties: Vec<(String, Map<String, Value>)>,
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
        let features = features_in(text)?;
        ensure!(
            features.iter().any(|feature| !feature.polygons.is_empty()),
            "it has no polygon"
        );

        let is_by_id = property.is_none()
            && features
                .iter()
                .all(|feature| feature.id.is_some() && feature.property("name").is_none());
        let mut shapes = Vec::new();
        let mut properties = Vec::new();
        for (number, feature) in (1..).zip(features) {
            let name = feature
                .name(property, is_by_id)
                .with_context(|| format!("feature {number}"))?;
            shapes.push((name.clone(), feature.polygons));
            properties.push((name, feature.properties.unwrap_or_default()));
        }
        Ok(Self {
            zones: ZoneMap::new(shapes).into(),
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

impl Feature {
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
