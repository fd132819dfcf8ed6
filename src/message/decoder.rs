//! Reads an event from a record of the input topic: JSON, protobuf or Avro, either bare or framed
//! by Schema Registry.

use std::sync::Arc;

use hashbrown::HashMap;
use prost::Message;

use super::fields::{CONTRIBUTOR, EVENT_ROLES, Field, ROLES, TIME};
use super::frame::{Body, SchemaId};
use super::json::{self, JsonFields, JsonParts, JsonRecord};
use super::missing_fields::MissingFields;
use super::names::is_envelope;
use super::proto::{EdgeUpdate, from_timestamp};
use super::schema::{Found, FoundRecord, Paths, ProtobufType, Schema, local_time_in_json};
use super::{
    AttributeFields, BadAttribute, Conditions, DEFAULT_WEIGHT, EventMaker, Fields, Headers,
    InputFormat, Locator, MAX_RECORD_BYTES, TimeReader, changes,
};
use crate::engine::state::InputRules;
use crate::geography::Places;
use crate::graph::{Attributes, Event, Rejection};

/// With this many schemas in memory, all are dropped, and fetched again as they are needed.
const MAX_SCHEMAS: usize = 1000;

/// The type of a protobuf record that no registry describes. A record does not say its type, so
/// the first two strings of any message would pass for labels.
#[derive(Clone, Default)]
pub(crate) enum BareProtobuf {
    #[default]
    EdgeUpdate,
    /// Such records are rejected.
    Unknown,
    Declared(ProtobufType),
}

/// How a topic's records are to be read.
#[derive(Clone, Default)]
pub(crate) struct RecordSettings {
    pub format: InputFormat,
    pub fields: Fields,
    pub conditions: Conditions,
    pub times: TimeReader,
    /// The names of the stream's categories and measures.
    pub attributes: Attributes,
    /// Set if vertices are cells or zones.
    pub places: Option<Places>,
    pub bare_protobuf: BareProtobuf,
    /// Whether the schemas of framed records can be looked up.
    pub has_registry: bool,
    /// Whether a record's contributor is read.
    pub by_contributor: bool,
    /// The stream's stored state settles them.
    pub rules: InputRules,
}

/// Why a record gave no event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NoEvent {
    Rejected(Rejection),
    /// It does not meet the conditions.
    Filtered,
    /// It can be read once [`EventDecoder::learn`] has been given the schema with this id.
    NeedsSchema(SchemaId),
}

impl From<Rejection> for NoEvent {
    fn from(rejection: Rejection) -> Self {
        Self::Rejected(rejection)
    }
}

/// Turns records into events. What it keeps between them never changes how one is read.
pub(crate) struct EventDecoder {
    settings: RecordSettings,
    json_fields: JsonFields,
    /// The time's paths, if they lead into Kafka Connect's JSON that has its schema in it.
    wrapped_time_paths: Vec<String>,
    paths: Arc<Paths>,
    /// By id. `None` is for a schema that cannot be used.
    schemas: HashMap<SchemaId, Option<Arc<Schema>>>,
    /// The last protobuf message. It is reused so that its strings are not allocated again.
    update: EdgeUpdate,
    events: EventMaker,
    locator: Option<Locator>,
    attributes: Option<Box<AttributeFields>>,
    missing_fields: MissingFields,
}

impl EventDecoder {
    pub fn new(mut settings: RecordSettings) -> Self {
        if !settings.by_contributor {
            settings.fields.0[CONTRIBUTOR] = Field::Ignored;
        }
        if settings.places.is_none() {
            settings.fields.0[EVENT_ROLES..].fill(Field::Ignored);
        }
        let fields = settings.fields.clone().without_guesses();
        settings.times.takes_day_numbers = changes::is_in_changed_row(&fields.0[TIME]);
        let mut time_paths = fields.0[TIME].alternatives();
        if !time_paths.iter().any(|path| path.starts_with("payload.")) {
            time_paths.clear();
        }

        let mut attributes = AttributeFields::named(&settings.attributes);
        if let Some(fields) = &mut attributes {
            // An event with no time of its own has its record's.
            fields.has_seen_time = true;
        }
        let paths =
            Paths::new(&fields, &settings.conditions).with_attributes(attributes.as_deref());
        Self {
            wrapped_time_paths: time_paths.into_iter().map(String::from).collect(),
            json_fields: JsonFields::new(&fields),
            paths: paths.into(),
            attributes,
            schemas: HashMap::new(),
            update: EdgeUpdate::default(),
            events: EventMaker::default(),
            locator: settings.places.clone().map(Locator::new),
            missing_fields: MissingFields::new(&settings.fields),
            settings,
        }
    }

    /// For names in the settings that no record has had, if there were records since it was last asked.
    pub fn missing_fields_warning(&mut self) -> Option<String> {
        let mut missing = self.missing_fields.take()?;
        missing.extend(
            self.attributes
                .iter()
                .flat_map(|fields| fields.never_found())
                .map(String::from),
        );
        let setting = if self.attributes.is_some() {
            "fields, by or measure"
        } else {
            "fields"
        };
        (!missing.is_empty()).then(|| {
            format!(
                "no record so far has {}, which {setting} asks for; check the spelling",
                missing.join(",")
            )
        })
    }

    /// What looks wrong with most points so far, if anything.
    pub fn doubt_of_places(&self) -> Option<&'static str> {
        self.locator.as_ref()?.tally().doubt()
    }

    /// What a schema must be compiled to find.
    pub fn paths(&self) -> Arc<Paths> {
        self.paths.clone()
    }

    /// `None` is for a schema that cannot be used.
    pub fn learn(&mut self, id: SchemaId, schema: Option<Schema>) {
        if self.schemas.len() >= MAX_SCHEMAS {
            self.schemas.clear();
        }
        self.schemas.insert(id, schema.map(Arc::new));
    }

    /// Hands the record's event to `accept`. Labels and weights are left for the engine to check.
    #[inline]
    pub fn decode<T>(
        &mut self,
        record: &[u8],
        headers: Headers<'_>,
        mut accept: impl FnMut(Event<'_>) -> Result<T, Rejection>,
    ) -> Result<T, NoEvent> {
        if headers.marks_key_change && changes::leaves_out_updates(&self.settings.conditions) {
            return Err(NoEvent::Filtered);
        }
        if record.len() > MAX_RECORD_BYTES {
            return Err(Rejection::TooLarge.into());
        }
        let body = Body::of(record, headers).ok_or(Rejection::SchemaMismatch)?;
        let format = self.settings.format;
        if let Some(id) = body.schema_id
            && self.settings.has_registry
        {
            return self.decode_by_schema(id, body, accept);
        }

        let may_be_json = matches!(format, InputFormat::Detected | InputFormat::Json);
        let may_be_protobuf = matches!(format, InputFormat::Detected | InputFormat::Protobuf);
        if may_be_json && let Some(text) = body.json_text() {
            match self.read_json(text, &mut accept) {
                Ok(outcome) => return Ok(outcome?),
                Err(NoEvent::Rejected(Rejection::Undecodable | Rejection::TooDeep))
                    if may_be_protobuf && body.may_be_protobuf() => {}
                Err(no_event) => return Err(no_event),
            }
        }
        if !may_be_protobuf {
            return Err(Rejection::WrongFormat.into());
        }

        if let BareProtobuf::Declared(message_type) = self.settings.bare_protobuf.clone() {
            let message = body.protobuf_message(|_| {});
            let message = message.ok_or(Rejection::SchemaMismatch)?;
            return message_type.read(message, &self.paths(), |found| self.take(found, accept));
        }
        if headers.are_apicurios && self.settings.rules == InputRules::Strict {
            return Err(Rejection::ApicurioFraming.into());
        }
        Ok(accept(self.read_edge_update(body)?)?)
    }

    fn decode_by_schema<T>(
        &mut self,
        id: SchemaId,
        body: Body<'_>,
        accept: impl FnOnce(Event<'_>) -> Result<T, Rejection>,
    ) -> Result<T, NoEvent> {
        let known = self.schemas.get(&id).ok_or(NoEvent::NeedsSchema(id))?;
        let schema = known.clone().ok_or(Rejection::BadSchema)?;
        if ![InputFormat::Detected, schema.format()].contains(&self.settings.format) {
            return Err(Rejection::WrongFormat.into());
        }

        match &*schema {
            Schema::Json => {
                let text = body.json_text().ok_or(Rejection::SchemaMismatch)?;
                Ok(self.read_json(text, accept)??)
            }
            Schema::Avro(avro) => self.take(&avro.read(body.bytes)?, accept),
            Schema::Protobuf(file) => {
                let mut indexes = Vec::new();
                let message = body.protobuf_message(|index| indexes.push(index));
                let message = message.ok_or(Rejection::SchemaMismatch)?;
                let message_type = file.type_at(&indexes).ok_or(Rejection::SchemaMismatch)?;
                message_type.read(message, &self.paths(), |found| self.take(found, accept))
            }
        }
    }

    /// Makes an event of what was found in a record that has a schema.
    #[inline]
    fn take<T>(
        &mut self,
        found: &Found<'_>,
        accept: impl FnOnce(Event<'_>) -> Result<T, Rejection>,
    ) -> Result<T, NoEvent> {
        if !found.meets(&self.settings.conditions) {
            return Err(NoEvent::Filtered);
        }
        self.missing_fields.saw(|role| found.outline.has_role[role]);
        let record = FoundRecord {
            found,
            times: &self.settings.times,
            rules: self.settings.rules,
        };
        let mut event = self.events.make(&record, self.locator.as_ref())?;
        event.attributes = read_into(&mut self.attributes, |fields| found.read_attributes(fields))?;
        Ok(accept(event)?)
    }

    /// Returns what `accept` does, if the text gives an event.
    #[inline]
    fn read_json<T>(
        &mut self,
        text: &[u8],
        accept: impl FnOnce(Event<'_>) -> T,
    ) -> Result<T, NoEvent> {
        let text = str::from_utf8(text).map_err(|_| Rejection::Undecodable)?;
        if !json::meets(text, &self.settings.conditions)? {
            if hides_conditions(text, &self.settings.conditions) {
                return Err(Rejection::Envelope.into());
            }
            return Err(NoEvent::Filtered);
        }

        let parts = JsonParts::find(text, &self.json_fields)?;
        self.missing_fields.saw(|role| parts.has(role));
        let times = &self.settings.times;
        let record = JsonRecord {
            parts: &parts,
            times,
        };
        let event = self.events.make(&record, self.locator.as_ref());
        let mut event = event.map_err(|rejection| blame_envelope(rejection, text))?;
        if let Some((path, number)) = json::first_integer(text, &self.wrapped_time_paths)
            && let Some(micros) = local_time_in_json(text, path, number)
        {
            event.time = Some(times.read_local(micros).ok_or(Rejection::BadTime)?);
        }
        event.attributes = read_into(&mut self.attributes, |fields| {
            json::read_attributes(text, fields)
        })?;
        Ok(accept(event))
    }

    #[inline]
    fn read_edge_update(&mut self, body: Body<'_>) -> Result<Event<'_>, NoEvent> {
        let failure = match body.schema_id {
            Some(_) => Rejection::NeedsRegistry,
            None => Rejection::Undecodable,
        };
        let message = body.protobuf_message(|_| {}).ok_or(failure)?;
        let update = &mut self.update;
        clear(update);
        update.merge(message).map_err(|_| failure)?;

        if matches!(self.settings.bare_protobuf, BareProtobuf::Unknown) {
            return Err(Rejection::UnknownProtobuf.into());
        }
        if !update_meets(update, &self.settings.conditions) {
            return Err(NoEvent::Filtered);
        }

        let time = match update.time {
            Some(timestamp) => Some(from_timestamp(timestamp).ok_or(Rejection::BadTime)?),
            None => None,
        };
        self.missing_fields.saw_edge_update();
        let [source, target] = match &self.locator {
            Some(locator) => [&update.source, &update.target].map(|label| locator.label_for(label)),
            None => [Ok(update.source.as_str()), Ok(update.target.as_str())],
        };
        Ok(Event {
            attributes: read_into(&mut self.attributes, |fields| {
                read_from_update(update, fields)
            })?,
            source: source.map_err(|_| Rejection::BadPlace)?,
            target: target.map_err(|_| Rejection::BadPlace)?,
            weight: update.weight.unwrap_or(DEFAULT_WEIGHT),
            time,
            contributor: Some(&update.contributor),
        })
    }
}

/// `None` for a stream with neither categories nor measures.
#[inline]
fn read_into(
    fields: &mut Option<Box<AttributeFields>>,
    read: impl FnOnce(&mut AttributeFields) -> Result<(), BadAttribute>,
) -> Result<Option<&Attributes>, Rejection> {
    let Some(fields) = fields else {
        return Ok(None);
    };
    read(fields).map_err(|bad| bad.rejection)?;
    Ok(Some(&fields.values))
}

/// Keeps its memory. The generated `clear` also walks the maps, which are mostly empty.
#[inline]
fn clear(update: &mut EdgeUpdate) {
    let EdgeUpdate {
        source,
        target,
        weight,
        time,
        contributor,
        categories,
        measures,
    } = update;
    source.clear();
    target.clear();
    contributor.clear();
    *weight = None;
    *time = None;
    if !categories.is_empty() || !measures.is_empty() {
        categories.clear();
        measures.clear();
    }
}

fn read_from_update(update: &EdgeUpdate, fields: &mut AttributeFields) -> Result<(), BadAttribute> {
    let category_count = fields.values.categories.len();
    let comma_is_decimal = false;
    fields.read(comma_is_decimal, |position, [name, _]| {
        if position < category_count {
            return Ok(update.categories.get(name).map(Into::into));
        }
        Ok(update
            .measures
            .get(name)
            .map(|value| value.to_string().into()))
    })
}

#[inline]
fn update_meets(update: &EdgeUpdate, conditions: &Conditions) -> bool {
    conditions.0.iter().all(|condition| {
        let weight = update.weight.map(|weight| weight.to_string());
        let texts = [
            Some(update.source.as_str()),
            Some(update.target.as_str()),
            weight.as_deref(),
            None,
            Some(update.contributor.as_str()),
        ];
        let role = ROLES.iter().position(|name| *name == condition.name);
        condition.allows(role.and_then(|role| *texts.get(role)?))
    })
}

/// An envelope has no labels at its top, and Debezium's has a `source` that is no label.
#[cold]
fn blame_envelope(rejection: Rejection, text: &str) -> Rejection {
    if !matches!(rejection, Rejection::EmptyLabel | Rejection::Undecodable) {
        return rejection;
    }
    let names = json::field_names(text);
    if is_envelope(|wanted| names.iter().any(|name| name == wanted)) {
        Rejection::Envelope
    } else {
        rejection
    }
}

/// Whether the record is Kafka Connect's envelope, and some condition looks outside its payload. It
/// would then skip every record for good.
fn hides_conditions(text: &str, conditions: &Conditions) -> bool {
    let is_inside = |name: &str| name.starts_with("payload.") || name.starts_with("schema.");
    let looks_outside = conditions
        .0
        .iter()
        .any(|condition| !is_inside(&condition.name));
    looks_outside
        && text.contains("\"payload\"")
        && json::field_names(text) == ["payload", "schema"]
}
