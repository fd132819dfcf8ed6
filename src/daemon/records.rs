//! Takes input records into the engine, and keeps what the next checkpoint must account for.

use std::time::Duration;

use tracing::warn;

use super::schema_search::SchemaSearch;
use super::schema_wait::{Answer, HeldRecord, SchemaWait, UnknownIds};
use super::{DaemonSettings, SchemaPatience};
use crate::engine::state::{InputRules, Positions};
use crate::engine::{Admission, Intake};
use crate::graph::{Attributes, Rejection, Time};
use crate::kafka::{DeadLetter, InputRecord, Registry};
use crate::message::changes::{is_in_changed_row, leaves_out_updates};
use crate::message::fields::{COORDINATES, SOURCE, TARGET, TIME};
use crate::message::schema::Schema;
use crate::message::{
    BareProtobuf, EventDecoder, InputFormat, NoEvent, RecordSettings, SchemaId, SideMarker,
    blame_other_framing,
};
use crate::monitor::RecordCounts;

const MAX_DEAD_VALUE_BYTES: usize = 256 << 10;
const MAX_DEAD_KEY_BYTES: usize = 16 << 10;
/// Roughly what a record costs besides its value, and a dead letter besides its record.
const RECORD_OVERHEAD_BYTES: usize = 8;
const DEAD_LETTER_OVERHEAD_BYTES: usize = 500;

/// What has been read since the last checkpoint.
#[derive(Default)]
pub(super) struct Unsaved {
    pub counts: RecordCounts,
    pub dead_letters: Vec<DeadLetter>,
    pub bytes: usize,
}

/// What a wait for the schema registry came to.
pub(super) enum RegistryNews {
    None,
    Failed(String),
    Answered,
}

/// Decodes each input record, and sends it to the engine or to the dead letters.
pub(super) struct RecordHandler {
    decoder: EventDecoder,
    rules: InputRules,
    registry: Option<(Registry, SchemaPatience)>,
    /// The last id that the registry has answered for.
    known_id: Option<SchemaId>,
    /// No other record is taken meanwhile.
    schema_wait: Option<SchemaWait>,
    unknown_ids: UnknownIds,
    /// Where the input ended when that was last asked.
    pub input_ends: Positions,
    /// Set if the graph is bipartite.
    sides: Option<SideMarker>,
    needs_key: bool,
    /// Set until it has been said, for a stream that does not reject such records.
    warns_of_apicurio: bool,
    /// `None` when rounds are counted in events, and times do not matter.
    max_ahead_micros: Option<i64>,
    pub unsaved: Unsaved,
}

impl RecordHandler {
    pub fn new(settings: &DaemonSettings, rules: InputRules) -> Self {
        let mut records = settings.records.clone();
        records.rules = rules;
        let privacy = &settings.stream.privacy;
        records.attributes = Attributes::named(
            &privacy.by,
            privacy.measures.iter().map(|measure| measure.name.as_str()),
        );
        records.places.clone_from(&settings.stream.places);
        // Where times do not matter, such a stream has always counted those events.
        records.times.takes_short_years =
            rules != InputRules::Strict && settings.stream.clock.counts_events();
        warn_of_repeated_rows(&records);
        warn_of_unnamed_times(&records);
        if matches!(records.bare_protobuf, BareProtobuf::Unknown)
            && rules == InputRules::AnyProtobuf
        {
            records.bare_protobuf = BareProtobuf::EdgeUpdate;
            warn!(
                "this stream takes any protobuf record with no schema for an EdgeUpdate, whatever \
                 fields says, so the first two strings of another type may be published as labels; \
                 set protobuf_type = \"EdgeUpdate\" if the topic holds no other type"
            );
        }
        let mut registry = settings.registry.clone();
        if let Some((registry, _)) = &mut registry {
            registry.guesses_context = rules != InputRules::Strict;
        }
        let max_ahead_micros = if settings.stream.clock.counts_events() {
            None
        } else {
            Some(i64::try_from(settings.max_ahead.as_micros()).unwrap_or(i64::MAX))
        };
        Self {
            decoder: EventDecoder::new(records),
            rules,
            registry,
            known_id: None,
            schema_wait: None,
            unknown_ids: UnknownIds::default(),
            input_ends: Positions::new(),
            sides: settings.stream.bipartite.then(SideMarker::default),
            // With no key, a partitioner's choice depends on the events before.
            needs_key: settings.stream.shards > 1,
            warns_of_apicurio: rules != InputRules::Strict,
            max_ahead_micros,
            unsaved: Unsaved::default(),
        }
    }

    /// For fields that no record has had, or places that look wrong.
    pub fn fields_warning(&mut self) -> Option<String> {
        let doubt = self.decoder.doubt_of_places();
        self.decoder
            .missing_fields_warning()
            .or(doubt.map(String::from))
    }

    /// The record that waits for its schema, if any. Until it is gone, take no other.
    #[inline]
    pub fn held(&self) -> Option<&HeldRecord> {
        self.schema_wait.as_ref().map(|wait| &wait.record)
    }

    #[inline]
    pub fn take(&mut self, record: &InputRecord<'_>, intake: &mut Intake, now: Time) {
        self.unsaved.bytes += RECORD_OVERHEAD_BYTES + record.value.map_or(0, <[u8]>::len);
        let Some(value) = record.value else {
            self.unsaved.counts.tombstones += 1;
            return;
        };
        if record.headers.are_apicurios && std::mem::take(&mut self.warns_of_apicurio) {
            warn!(
                "records have Apicurio Registry's headers, and this stream may take one that is not \
                 JSON for an EdgeUpdate, whatever its type; a new stream would reject it"
            );
        }
        match self.admit(record, value, intake, now) {
            Ok(admission) => self.unsaved.counts.events.count(admission),
            Err(NoEvent::Filtered) => self.unsaved.counts.filtered += 1,
            Err(NoEvent::Rejected(rejection)) => self.reject(record, value, rejection),
            Err(NoEvent::NeedsSchema(id)) => self.find_schema(id, record, value),
        }
    }

    /// Takes the held record, if the registry answers within `wait`.
    pub fn take_held(&mut self, wait: Duration, intake: &mut Intake, now: Time) -> RegistryNews {
        let Some(held) = self.schema_wait.take() else {
            return RegistryNews::None;
        };
        match held.answer(wait) {
            None => {
                self.schema_wait = Some(held);
                return RegistryNews::None;
            }
            Some(Answer::Waiting(cause)) => {
                self.schema_wait = Some(held);
                return RegistryNews::Failed(cause);
            }
            Some(Answer::GivenUp(cause)) => {
                warn!(schema = %held.id, "giving up on a schema: {cause}");
                let (_, patience) = self.registry.as_ref().expect("it has been asked");
                self.unknown_ids.add(&held, *patience);
            }
            Some(Answer::Unusable(cause)) => self.refuse_schema(held.id, &cause),
            Some(Answer::Ready { schema, objection }) => {
                self.learn_schema(held.id, schema, objection)
            }
        }
        self.take(&held.record.as_input(), intake, now);
        RegistryNews::Answered
    }

    fn learn_schema(&mut self, id: SchemaId, schema: Schema, objection: Option<String>) {
        self.known_id = Some(id);
        match objection {
            Some(cause) if self.rules == InputRules::Strict => {
                return self.refuse_schema(id, &cause);
            }
            Some(cause) => warn!(
                schema = %id,
                "a new stream would refuse this schema, since an encrypted label may be a new vertex \
                 in every record, and an encrypted contributor escapes its bounds: {cause}"
            ),
            None => {}
        }
        self.decoder.learn(id, Some(schema));
    }

    fn refuse_schema(&mut self, id: SchemaId, cause: &str) {
        warn!(schema = %id, "a schema cannot be used: {cause:.400}");
        self.decoder.learn(id, None);
    }

    #[cold]
    fn find_schema(&mut self, id: SchemaId, record: &InputRecord<'_>, value: &[u8]) {
        match self.registry.clone() {
            Some((registry, patience)) if !self.unknown_ids.covers(id, record) => {
                let patience = self.unknown_ids.patience_for(record, patience);
                let search = SchemaSearch::new(registry, id, patience, self.known_id);
                let wait =
                    SchemaWait::start(search, self.decoder.paths(), record, &self.input_ends);
                self.schema_wait = Some(wait);
            }
            _ => self.reject(record, value, Rejection::UnknownSchema),
        }
    }

    #[inline]
    fn admit(
        &mut self,
        record: &InputRecord<'_>,
        value: &[u8],
        intake: &mut Intake,
        now: Time,
    ) -> Result<Admission, NoEvent> {
        if self.needs_key && record.key.is_none_or(<[u8]>::is_empty) {
            return Err(Rejection::NoKey.into());
        }
        self.decoder.decode(value, record.headers, |mut event| {
            if let Some(max_ahead) = self.max_ahead_micros {
                let time = match event.time {
                    Some(time) => time,
                    None => time_of(record, now)?,
                };
                if time.unix_micros() - now.unix_micros() > max_ahead {
                    return Err(Rejection::TooFarAhead);
                }
                event.time = Some(time);
            }
            match &mut self.sides {
                Some(sides) => intake.push(&sides.mark(event)),
                None => intake.push(&event),
            }
        })
    }

    #[cold]
    fn reject(&mut self, record: &InputRecord<'_>, value: &[u8], rejection: Rejection) {
        let rejection = blame_other_framing(rejection, value, record.headers);
        let cut = |bytes: &[u8], limit: usize| bytes[..bytes.len().min(limit)].to_vec();
        let key = record.key.map(|key| cut(key, MAX_DEAD_KEY_BYTES));
        self.unsaved.counts.rejected[rejection as usize] += 1;
        self.unsaved.bytes += DEAD_LETTER_OVERHEAD_BYTES + key.as_ref().map_or(0, Vec::len);
        self.unsaved.dead_letters.push(DeadLetter {
            rejection,
            partition: record.partition,
            offset: record.offset,
            key,
            value: cut(value, MAX_DEAD_VALUE_BYTES),
            original_bytes: value.len(),
        });
    }
}

/// A change event has the row in `after` whenever the row changes, and not only when it is new.
fn warn_of_repeated_rows(records: &RecordSettings) {
    let reads_changes = [SOURCE, TARGET]
        .iter()
        .chain(&COORDINATES)
        .any(|&role| is_in_changed_row(&records.fields.0[role]));
    if reads_changes && !leaves_out_updates(&records.conditions) {
        warn!(
            "fields reads change events, so each update of a row counts it again; set where = \
             \"op=c|r\", or \"payload.op=c|r\", to count each row once"
        );
    }
}

fn warn_of_unnamed_times(records: &RecordSettings) {
    let may_lack_names = records.format != InputFormat::Avro;
    if may_lack_names && records.times.has_zone() && is_in_changed_row(&records.fields.0[TIME]) {
        warn!(
            "timezone applies to Debezium's timestamps only where a record's schema names their \
             type, as in Avro or in JSON with schemas.enable; any other is a Unix time"
        );
    }
}

/// For an event that has no time of its own.
fn time_of(record: &InputRecord<'_>, now: Time) -> Result<Time, Rejection> {
    let Some(millis) = record.timestamp_millis else {
        return Ok(now);
    };
    Time::from_unix_micros(millis.saturating_mul(1000)).ok_or(Rejection::BadTime)
}
