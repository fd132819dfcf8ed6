//! What to look for in a record with a schema, and how to read what is found.

use std::borrow::Cow;

use crate::engine::state::InputRules;
use crate::graph::{Rejection, Time};
use crate::message::conditions::MAX_CONDITIONS;
use crate::message::event_maker::{FieldReader, keep_in};
use crate::message::fields::{COORDINATES, ROLES};
use crate::message::values::{decimal_text, exact_integer, without_zero_fraction};
use crate::message::{
    AttributeFields, BadAttribute, BadPlace, Conditions, Ends, Fields, NoSingleValue, TimeReader,
    ends_of,
};

/// There is a slot for each role's value, and then one for each condition's. The slots of
/// categories and measures come after those.
const SLOTS: usize = ROLES.len() + MAX_CONDITIONS;

/// The dotted paths that `fields` and `where` name.
pub(crate) struct Paths(pub(super) Vec<(String, FieldSlot)>);

/// Where the value at a path goes.
#[derive(Clone, Copy)]
pub(super) struct FieldSlot {
    pub slot: usize,
    /// Of a role's alternatives that have a value, the one with the lowest rank is taken.
    rank: usize,
}

impl FieldSlot {
    /// The same place, for a value that any other alternative should come before.
    pub fn as_last_resort(self) -> Self {
        Self {
            rank: usize::MAX,
            ..self
        }
    }
}

impl Paths {
    pub fn new(fields: &Fields, conditions: &Conditions) -> Self {
        let mut paths = Vec::new();
        for (slot, field) in fields.0.iter().enumerate() {
            for (rank, path) in field.alternatives().into_iter().enumerate() {
                paths.push((path.into(), FieldSlot { slot, rank }));
            }
        }
        for (index, condition) in conditions.0.iter().enumerate() {
            let slot = ROLES.len() + index;
            paths.push((condition.name.clone(), FieldSlot { slot, rank: 0 }));
        }
        Self(paths)
    }

    pub fn with_attributes(mut self, fields: Option<&AttributeFields>) -> Self {
        for (position, paths) in fields.iter().flat_map(|fields| fields.paths()).enumerate() {
            for (rank, path) in paths.iter().enumerate() {
                self.0.push((
                    path.clone(),
                    FieldSlot {
                        slot: SLOTS + position,
                        rank,
                    },
                ));
            }
        }
        self
    }
}

/// One value that is not null.
pub(super) enum Value<'a> {
    /// Also a symbol or a UUID.
    Text(Cow<'a, str>),
    /// With as many digits after the point as its scale says.
    Decimal(String),
    Integer(i64),
    Real(f64),
    Boolean(bool),
    /// In microseconds since the Unix epoch.
    Instant(i64),
    /// A time with no zone, as the instant that it would be in UTC.
    LocalTime(i64),
    /// A list, a record, or bytes that are no text.
    Other,
}

impl<'a> Value<'a> {
    pub fn of_bytes(bytes: &'a [u8]) -> Self {
        str::from_utf8(bytes).map_or(Self::Other, |text| Self::Text(text.into()))
    }

    /// It goes by the digits, so that 0.1 stays 0.1, and is no heavier than a sensitivity of 0.1.
    pub fn of_float(number: f32) -> Self {
        Self::Real(number.to_string().parse().unwrap_or(number.into()))
    }

    pub fn of_text(text: Option<String>) -> Self {
        text.map_or(Self::Other, |text| Self::Text(text.into()))
    }

    /// From its digits in big-endian two's complement, and how many are after the point.
    pub fn of_decimal(unscaled: &[u8], scale: i64) -> Self {
        decimal_text(unscaled, scale).map_or(Self::Other, Self::Decimal)
    }

    pub fn into_owned<'b>(self) -> Value<'b> {
        match self {
            Self::Text(text) => Value::Text(text.into_owned().into()),
            Self::Decimal(text) => Value::Decimal(text),
            Self::Integer(number) => Value::Integer(number),
            Self::Real(number) => Value::Real(number),
            Self::Boolean(flag) => Value::Boolean(flag),
            Self::Instant(micros) => Value::Instant(micros),
            Self::LocalTime(micros) => Value::LocalTime(micros),
            Self::Other => Value::Other,
        }
    }

    #[inline]
    fn label(&self, rules: InputRules) -> Option<Cow<'_, str>> {
        match self {
            Self::Decimal(text) if rules == InputRules::Strict => {
                Some(without_zero_fraction(text).unwrap_or(text).into())
            }
            Self::Real(number) => Some(exact_integer(*number)?.to_string().into()),
            Self::Boolean(_) => None,
            _ => self.text(),
        }
    }

    /// The text that a condition compares.
    #[inline]
    fn text(&self) -> Option<Cow<'_, str>> {
        match self {
            Self::Text(text) => Some(Cow::Borrowed(text)),
            Self::Decimal(text) => Some(text.into()),
            Self::Integer(number) => Some(number.to_string().into()),
            Self::Real(number) => Some(number.to_string().into()),
            Self::Boolean(flag) => Some(flag.to_string().into()),
            Self::Instant(_) | Self::LocalTime(_) | Self::Other => None,
        }
    }

    #[inline]
    fn weight(&self) -> Option<f64> {
        match self {
            Self::Real(number) => Some(*number),
            Self::Integer(number) => Some(*number as f64),
            _ => self.text()?.parse().ok(),
        }
    }

    #[inline]
    fn time(&self, times: &TimeReader) -> Option<Time> {
        match self {
            Self::Instant(micros) => Time::from_unix_micros(*micros),
            Self::LocalTime(micros) => times.read_local(*micros),
            Self::Integer(number) => times.read_integer(*number).ok(),
            _ => times.read(&self.text()?).ok(),
        }
    }
}

/// What a record's type says, for the messages that help with `fields`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outline {
    /// Whether the type has a field for each role.
    pub has_role: [bool; ROLES.len()],
    pub is_envelope: bool,
    /// A bit for each category and measure that it has a field for.
    pub(super) has_attribute: u8,
}

impl Outline {
    pub(super) fn add(&mut self, destination: FieldSlot) {
        if let Some(has_role) = self.has_role.get_mut(destination.slot) {
            *has_role = true;
        }
        if let Some(position) = destination.slot.checked_sub(SLOTS) {
            self.has_attribute |= 1 << position;
        }
    }
}

/// The values that one record has at the wanted paths.
pub(crate) struct Found<'a> {
    /// Each value with its rank.
    slots: [Option<(Value<'a>, usize)>; SLOTS],
    /// The later slots, as far as any has a value.
    attributes: Vec<Option<(Value<'a>, usize)>>,
    pub outline: Outline,
}

impl<'a> Found<'a> {
    #[inline]
    pub(super) fn new(outline: Outline) -> Self {
        Self {
            slots: [const { None }; SLOTS],
            attributes: Vec::new(),
            outline,
        }
    }

    #[inline]
    pub(super) fn put(&mut self, destination: FieldSlot, value: Value<'a>) {
        let FieldSlot { slot, rank } = destination;
        let kept = match slot.checked_sub(SLOTS) {
            None => &mut self.slots[slot],
            Some(position) => self.attribute_slot(position),
        };
        if kept.as_ref().is_none_or(|(_, kept_rank)| rank < *kept_rank) {
            *kept = Some((value, rank));
        }
    }

    #[cold]
    fn attribute_slot(&mut self, position: usize) -> &mut Option<(Value<'a>, usize)> {
        if self.attributes.len() <= position {
            self.attributes.resize_with(position + 1, || None);
        }
        &mut self.attributes[position]
    }

    pub fn read_attributes(&self, fields: &mut AttributeFields) -> Result<(), BadAttribute> {
        let comma_is_decimal = false;
        fields.read(comma_is_decimal, |position, _| {
            let Some(Some((value, _))) = self.attributes.get(position) else {
                let is_null = (self.outline.has_attribute >> position) & 1 == 1;
                return Ok(is_null.then_some("".into()));
            };
            let text = value.label(InputRules::Strict).or_else(|| value.text());
            text.map(Some).ok_or(NoSingleValue)
        })
    }

    #[inline]
    pub fn meets(&self, conditions: &Conditions) -> bool {
        conditions.0.iter().enumerate().all(|(index, condition)| {
            match self.get(ROLES.len() + index) {
                Some(value) => value
                    .text()
                    .is_some_and(|text| condition.allows(Some(&text))),
                None => condition.allows(None),
            }
        })
    }

    #[inline]
    fn get(&self, slot: usize) -> Option<&Value<'a>> {
        self.slots[slot].as_ref().map(|(value, _)| value)
    }
}

/// What was found in a record, with the rules for reading it.
pub(crate) struct FoundRecord<'a> {
    pub found: &'a Found<'a>,
    pub times: &'a TimeReader,
    pub rules: InputRules,
}

impl FieldReader for FoundRecord<'_> {
    type Error = Rejection;

    #[inline]
    fn label<'a>(
        &'a self,
        role: usize,
        spare: &'a mut String,
    ) -> Result<Option<&'a str>, Rejection> {
        let label = self
            .found
            .get(role)
            .and_then(|value| value.label(self.rules));
        Ok(label.map(|label| keep_in(spare, label)))
    }

    #[inline]
    fn number(&self, role: usize) -> Result<Option<f64>, Rejection> {
        let read = |value: &Value<'_>| value.weight().ok_or(Rejection::BadWeight);
        self.found.get(role).map(read).transpose()
    }

    #[inline]
    fn time(&self, role: usize) -> Result<Option<Time>, Rejection> {
        let read = |value: &Value<'_>| value.time(self.times).ok_or(Rejection::BadTime);
        self.found.get(role).map(read).transpose()
    }

    fn ends(&self) -> Option<Ends> {
        ends_of(|role| {
            let degrees = self.found.get(role).and_then(Value::weight);
            self.found.outline.has_role[role].then(|| degrees.unwrap_or(f64::NAN))
        })
    }

    fn no_place(&self, _: BadPlace) -> Rejection {
        if self.found.outline.is_envelope && !self.found.outline.has_role[COORDINATES[0]] {
            Rejection::Envelope
        } else {
            Rejection::BadPlace
        }
    }

    fn no_vertex(&self) -> Rejection {
        if self.found.outline.is_envelope {
            Rejection::Envelope
        } else {
            Rejection::EmptyLabel
        }
    }
}
