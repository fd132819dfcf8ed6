//! Reads an event from a JSON object of any shape, with no allocation in the usual case.
//!
//! `search.rs` finds the text of each part of the event. This file reads those parts.

mod flat;
mod search;

use std::borrow::Cow;
use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
pub(crate) use search::{JsonFields, JsonParts};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::event_maker::{FieldReader, keep_in};
use super::values::{decimal_text, exact_integer, without_zero_fraction};
use super::{
    AttributeFields, BadAttribute, BadPlace, Conditions, Ends, NoSingleValue, TimeReader, ends_of,
};
use crate::graph::{Rejection, Time};

/// The parts that were found in an object.
pub(crate) struct JsonRecord<'a> {
    pub parts: &'a JsonParts<'a>,
    pub times: &'a TimeReader,
}

impl FieldReader for JsonRecord<'_> {
    type Error = Rejection;

    #[inline]
    fn label<'a>(
        &'a self,
        role: usize,
        spare: &'a mut String,
    ) -> Result<Option<&'a str>, Rejection> {
        let label = self.parts.value(role).map(read_label).transpose()?;
        Ok(label.map(|label| keep_in(spare, label)))
    }

    #[inline]
    fn number(&self, role: usize) -> Result<Option<f64>, Rejection> {
        self.parts.value(role).map(read_weight).transpose()
    }

    #[inline]
    fn time(&self, role: usize) -> Result<Option<Time>, Rejection> {
        let raw = self.parts.value(role);
        raw.map(|raw| read_time(raw, self.times)).transpose()
    }

    fn ends(&self) -> Option<Ends> {
        ends_of(|role| {
            let degrees = self.parts.value(role).and_then(|raw| read_weight(raw).ok());
            self.parts.has(role).then(|| degrees.unwrap_or(f64::NAN))
        })
    }

    fn no_place(&self, _: BadPlace) -> Rejection {
        Rejection::BadPlace
    }

    fn no_vertex(&self) -> Rejection {
        Rejection::EmptyLabel
    }
}

/// Whether an object meets the conditions. A number or a boolean is compared as it is written.
#[inline]
pub(crate) fn meets(text: &str, conditions: &Conditions) -> Result<bool, Rejection> {
    for condition in &conditions.0 {
        let value = match JsonParts::find_one(text, &condition.name)? {
            Some(raw) => Some(unquote(raw).ok_or(Rejection::Undecodable)?),
            None => None,
        };
        if !condition.allows(value.as_deref()) {
            return Ok(false);
        }
    }
    Ok(true)
}

pub(crate) fn read_attributes(
    text: &str,
    fields: &mut AttributeFields,
) -> Result<(), BadAttribute> {
    let comma_is_decimal = false;
    fields.read(comma_is_decimal, |_, paths| {
        for path in paths {
            if let Some(raw) = JsonParts::find_field(text, path).map_err(|_| NoSingleValue)? {
                return attribute_text(raw).map(Some).ok_or(NoSingleValue);
            }
        }
        Ok(None)
    })
}

/// A number is spelt as it would be with a schema, so that 8.0 and 8 are one category.
fn attribute_text(raw: &str) -> Option<Cow<'_, str>> {
    match raw.as_bytes() {
        b"null" => Some("".into()),
        [b'{', ..] => scaled_decimal(raw).map(Cow::Owned),
        [b'[', ..] => None,
        [b'"' | b't' | b'f', ..] => unquote(raw),
        _ if is_integer(raw) => Some(raw.into()),
        _ => Some(raw.parse::<f64>().ok()?.to_string().into()),
    }
}

/// The names of an object's outermost fields, for messages. Other text has none.
pub(crate) fn field_names(text: &str) -> Vec<String> {
    let fields: BTreeMap<String, IgnoredAny> = serde_json::from_str(text).unwrap_or_default();
    fields.into_keys().collect()
}

/// A label is a string or a whole number.
fn read_label(raw: &str) -> Result<Cow<'_, str>, Rejection> {
    let label = if raw.starts_with('"') || is_integer(raw) {
        unquote(raw)
    } else {
        whole_float(raw)
    };
    label.ok_or(Rejection::Undecodable)
}

/// The digits of a number like `8.0` or `1.2E7`.
fn whole_float(raw: &str) -> Option<Cow<'_, str>> {
    if !raw.contains(['e', 'E']) {
        return without_zero_fraction(raw).map(Cow::Borrowed);
    }
    Some(exact_integer(raw.parse().ok()?)?.to_string().into())
}

fn is_integer(raw: &str) -> bool {
    raw.bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'-')
}

fn read_weight(raw: &str) -> Result<f64, Rejection> {
    let text = match raw.starts_with('{') {
        true => scaled_decimal(raw).map(Cow::Owned),
        false => unquote(raw),
    };
    text.and_then(|text| text.parse().ok())
        .ok_or(Rejection::BadWeight)
}

/// Debezium's `VariableScaleDecimal`, whose digits are bytes in Base64.
#[cold]
fn scaled_decimal(raw: &str) -> Option<String> {
    #[derive(Deserialize)]
    struct Scaled {
        scale: i64,
        value: String,
    }
    let Scaled { scale, value } = serde_json::from_str(raw).ok()?;
    decimal_text(&BASE64.decode(value).ok()?, scale)
}

/// The first of these paths that has a value, if that is an integer.
pub(crate) fn first_integer<'p>(text: &str, paths: &'p [String]) -> Option<(&'p str, i64)> {
    let value_at = |path: &'p String| Some((path, JsonParts::find_one(text, path).ok()??));
    let (path, raw) = paths.iter().find_map(value_at)?;
    Some((path, raw.parse().ok()?))
}

fn read_time(raw: &str, times: &TimeReader) -> Result<Time, Rejection> {
    let text = unquote(raw).ok_or(Rejection::BadTime)?;
    times.read(&text).map_err(|_| Rejection::BadTime)
}

/// A string's content, or any other value's text. `None` if a string has a bad escape.
#[inline]
fn unquote(raw: &str) -> Option<Cow<'_, str>> {
    let Some(content) = between_quotes(raw) else {
        return Some(Cow::Borrowed(raw));
    };
    if content
        .bytes()
        .fold(false, |found, byte| found | (byte == b'\\'))
    {
        return serde_json::from_str(raw).ok().map(Cow::Owned);
    }
    Some(Cow::Borrowed(content))
}

fn between_quotes(raw: &str) -> Option<&str> {
    raw.strip_prefix('"')?.strip_suffix('"')
}
