//! Writes an event as a record of the input topic.

use std::collections::BTreeMap;

use prost::Message;
use serde_json::{Value, json};

use super::Encoding;
use crate::graph::Event;
use crate::message::{DEFAULT_WEIGHT, proto};

impl Event<'_> {
    /// The `EdgeUpdate` message for the input topic.
    pub fn encode(&self, encoding: Encoding) -> Vec<u8> {
        match encoding {
            Encoding::Protobuf => to_protobuf(self),
            Encoding::Json => to_json(self),
        }
    }
}

fn to_protobuf(event: &Event<'_>) -> Vec<u8> {
    let update = proto::EdgeUpdate {
        source: event.source.into(),
        target: event.target.into(),
        weight: written_weight(event),
        time: event.time.map(proto::to_timestamp),
        contributor: event.contributor.unwrap_or_default().into(),
        categories: categories_of(event),
        measures: measures_of(event),
    };
    update.encode_to_vec()
}

fn to_json(event: &Event<'_>) -> Vec<u8> {
    let mut update = json!({ "source": event.source, "target": event.target });
    if let Some(weight) = written_weight(event) {
        update["weight"] = number_to_json(weight);
    }
    if let Some(time) = event.time {
        update["time"] = time.to_string().into();
    }
    if let Some(contributor) = event.contributor {
        update["contributor"] = contributor.into();
    }
    for (name, value) in categories_of(event) {
        update["categories"][name] = value.into();
    }
    for (name, value) in measures_of(event) {
        update["measures"][name] = number_to_json(value);
    }
    update.to_string().into_bytes()
}

/// As a JSON number, one that is not finite would become null, which is read as no value.
fn number_to_json(number: f64) -> Value {
    if number.is_finite() {
        number.into()
    } else {
        number.to_string().into()
    }
}

fn categories_of(event: &Event<'_>) -> BTreeMap<String, String> {
    let categories = event
        .attributes
        .iter()
        .flat_map(|attributes| &attributes.categories);
    categories
        .filter_map(|category| Some((category.name.clone(), category.get()?.into())))
        .collect()
}

fn measures_of(event: &Event<'_>) -> BTreeMap<String, f64> {
    let measures = event
        .attributes
        .iter()
        .flat_map(|attributes| &attributes.measures);
    measures
        .filter(|(_, value)| !value.is_nan())
        .cloned()
        .collect()
}

/// The default weight is left out of a record.
fn written_weight(event: &Event<'_>) -> Option<f64> {
    if event.weight == DEFAULT_WEIGHT {
        None
    } else {
        Some(event.weight)
    }
}
