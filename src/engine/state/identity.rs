//! What is written once for a shard: its key, and the settings that may never change.

use std::collections::BTreeMap;

use super::proto;
use super::record::{IDENTITY, StateError, Write};
use crate::engine::{Clock, Stream};
use crate::geography::Places;
use crate::graph::{OffsetChange, Schedule, Time, Zone};
use crate::privacy::{Groups, Key, Level, Measure, Mechanism, SettingError};

/// Stored beside the settings, as a digest of the noise that they lead to.
const CALIBRATION: &str = "calibration";
const TIMEZONE: &str = "timezone";
const MECHANISM: &str = "mechanism";

/// It holds the noise key, and so is private.
pub(crate) struct Identity {
    pub settings: BTreeMap<String, String>,
    pub start: Time,
    /// Its rules are kept, so that no change in them moves a round.
    pub zone: Option<Zone>,
    /// The same in every shard. It is empty in the library, and in streams from before ledgers.
    pub ledger_id: String,
    pub key: Key,
    pub input_rules: InputRules,
}

/// How a stream's records are read. A stream keeps the rules that it was created with, so that it
/// goes on counting what it has counted, under the same labels.
#[derive(Clone, Copy, Default, Eq, PartialEq)]
pub(crate) enum InputRules {
    /// As the next, and any protobuf record with no schema is taken for an `EdgeUpdate`.
    AnyProtobuf,
    /// A record whose reading is in doubt is read, with a warning. A decimal keeps all its zeros.
    Lenient,
    #[default]
    Strict,
}

impl Identity {
    /// Every setting that the guarantee, the noise or the stored positions depend on, as text.
    /// The names and spellings are part of the stored format.
    pub fn settings_of(
        stream: &Stream,
        input_topic: &str,
    ) -> Result<BTreeMap<String, String>, SettingError> {
        let privacy = &stream.privacy;
        let figures = stream.calibrate()?.figures();
        let figures: Vec<_> = figures.into_iter().flat_map(u128::to_le_bytes).collect();
        let mut settings = vec![
            ("stream", stream.name.clone()),
            ("shards", stream.shards.to_string()),
            ("input_topic", input_topic.to_owned()),
            ("epsilon", privacy.epsilon.to_string()),
            ("delta", format!("{:e}", privacy.delta)),
            ("sensitivity", privacy.sensitivity.to_string()),
            ("clamp", privacy.clamp.to_string()),
            (MECHANISM, privacy.mechanism.name().to_owned()),
            ("directed", stream.directed.to_string()),
            ("horizon", stream.horizon.to_string()),
            (CALIBRATION, digest(&figures)),
        ];
        if let Clock::Events(events) = stream.clock {
            settings.push(("every", format!("{events} events")));
        }
        if let Some(Schedule { start, length, .. }) = stream.clock.schedule() {
            settings.push(("every", length.to_string()));
            if !stream.starts_at_creation {
                settings.push(("start", start.to_string()));
            }
        }
        if let Some(zone) = stream.zone() {
            settings.push((TIMEZONE, zone.name().into()));
        }
        settings.append(&mut privacy.stored_settings());
        if let Some(bounds) = privacy.bounds() {
            settings.push((
                "max_edges_per_contributor",
                bounds.max_edges_per_contributor.to_string(),
            ));
            settings.push((
                "max_events_per_edge",
                bounds.max_events_per_edge.to_string(),
            ));
        }
        if let Some(events) = privacy.max_events_per_contributor {
            settings.push(("max_events_per_contributor", events.to_string()));
        }
        let known = stream.known_edges()?;
        if !known.is_empty() {
            let list = serde_json::to_vec(&known).expect("text is valid JSON");
            settings.push((
                "known_edges",
                format!("{} edges with digest {}", known.len(), digest(&list)),
            ));
        }
        if privacy.has_groups() {
            let name = if privacy.levels.is_empty() {
                "groups"
            } else {
                "levels"
            };
            let levels: Vec<_> = privacy.all_levels()?.iter().map(describe_level).collect();
            settings.push((name, levels.join(", ")));
            settings.push(("group_share", privacy.group_share.to_string()));
        }
        if let Some(rounds) = privacy.allowance_period {
            settings.push(("allowance_period", format!("{rounds} rounds")));
        }
        if let Some(length) = privacy.allowance_length {
            settings.push(("allowance_period", length.to_string()));
        }
        if let Some(rounds) = stream.window() {
            settings.push(("window", format!("{rounds} rounds")));
        }
        if privacy.negative_weights {
            settings.push(("negative_weights", "true".into()));
        }
        if !privacy.by.is_empty() {
            settings.push(("by", privacy.by.join(",")));
        }
        if !privacy.measures.is_empty() {
            let measures: Vec<_> = privacy.measures.iter().map(Measure::setting_text).collect();
            settings.push(("measure", measures.join(",")));
            settings.push(("measure_share", privacy.measure_share.to_string()));
        }
        settings.extend(stream.places.as_ref().map(describe_places));
        if stream.bipartite {
            settings.push(("bipartite", "true".into()));
        }
        Ok(settings
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .collect())
    }

    pub fn mechanism(&self) -> Option<Mechanism> {
        Mechanism::from_name(self.settings.get(MECHANISM)?)
    }

    /// Each setting that is not as stored, in words.
    pub fn differences(&self, given: &BTreeMap<String, String>) -> Vec<String> {
        let mut names: Vec<_> = self.settings.keys().chain(given.keys()).collect();
        names.sort_unstable();
        names.dedup();
        names.retain(|&name| self.settings.get(name) != given.get(name));
        // The calibration follows from the rest, so it is only news when they all agree.
        if names.len() > 1 {
            names.retain(|&name| name != CALIBRATION);
        }
        let describe = |name: &String| {
            let stored = self.settings.get(name).map_or("unset", String::as_str);
            let given = given.get(name).map_or("unset", String::as_str);
            format!("{name} is {given}, but the stream was created with {stored}")
        };
        names.into_iter().map(describe).collect()
    }

    /// Reads the given stream's calendar as this one was created to. What still differs after that
    /// is a changed setting.
    pub fn adapt(&self, mut stream: Stream) -> Stream {
        let Some(stored) = self.zone else {
            return stream.with_fixed_days();
        };
        let Some(given) = stream.zone().filter(|&given| given == stored) else {
            return stream;
        };

        // A start that is written in local time moves if the zone's rules change.
        let is_same_start = |start| given.local(start).civil() == stored.local(self.start).civil();
        if stream.clock.end_of(0).is_some_and(is_same_start) {
            stream = self.pin(stream);
        }
        stream.set_zone(stored);
        stream
    }

    /// The stream with the start that it was created with.
    pub fn pin(&self, mut stream: Stream) -> Stream {
        if let Clock::Duration { start, .. } | Clock::Calendar { start, .. } = &mut stream.clock {
            *start = self.start;
        }
        stream
    }

    pub fn write(&self) -> Write {
        let changes = self.zone.map_or(&[][..], Zone::changes).iter();
        let identity = proto::Identity {
            offsets_from_micros: changes
                .clone()
                .map(|change| change.from.unix_micros())
                .collect(),
            offsets_seconds: changes.map(|change| change.offset_seconds).collect(),
            ledger_id: self.ledger_id.clone(),
            settings: self.settings.clone(),
            start_micros: self.start.unix_micros(),
            noise_key: self.key.expose().to_vec(),
            checks_protobuf_type: self.input_rules != InputRules::AnyProtobuf,
            reads_strictly: self.input_rules == InputRules::Strict,
        };
        Write::new(IDENTITY, &identity)
    }

    pub(super) fn read(stored: proto::Identity) -> Result<Self, StateError> {
        let damaged = || StateError::Damaged(IDENTITY.into());
        let zone = match stored.settings.get(TIMEZONE) {
            Some(name) => Some(read_zone(name, &stored).ok_or_else(damaged)?),
            None => None,
        };
        let key = stored.noise_key.try_into().map_err(|_| damaged())?;
        let input_rules = match (stored.checks_protobuf_type, stored.reads_strictly) {
            (false, _) => InputRules::AnyProtobuf,
            (true, false) => InputRules::Lenient,
            (true, true) => InputRules::Strict,
        };
        Ok(Self {
            settings: stored.settings,
            zone,
            ledger_id: stored.ledger_id,
            start: Time::from_unix_micros(stored.start_micros).ok_or_else(damaged)?,
            key: Key::from_bytes(key),
            input_rules,
        })
    }
}

fn read_zone(name: &str, stored: &proto::Identity) -> Option<Zone> {
    let mut changes = Vec::new();
    for (&micros, &offset_seconds) in stored
        .offsets_from_micros
        .iter()
        .zip(&stored.offsets_seconds)
    {
        let from = Time::from_unix_micros(micros)?;
        changes.push(OffsetChange {
            from,
            offset_seconds,
        });
    }
    Zone::with_rules(name, changes)
}

/// The setting's name, and its value.
fn describe_places(places: &Places) -> (&'static str, String) {
    match places {
        Places::Cells(resolution) => ("cells", resolution.to_string()),
        Places::Zones(zones) => (
            "zones",
            format!(
                "{} zones with digest {}",
                zones.names().len(),
                digest(zones.digest().as_bytes())
            ),
        ),
    }
}

fn describe_level(level: &Level) -> String {
    let members = match level.coarsening() {
        Some(cells) => format!("cells of resolution {}", cells.of_vertices),
        None => level.table().map(describe_groups).unwrap_or_default(),
    };
    match level.name() {
        "" => members,
        name => format!("{name} of {members}"),
    }
}

fn describe_groups(groups: &Groups) -> String {
    let with_name = |(vertex, _)| (vertex, groups.name_of(vertex));
    let rows: Vec<_> = groups.members().map(with_name).collect();
    let list = serde_json::to_vec(&rows).expect("text is valid JSON");
    format!("{} vertices with digest {}", rows.len(), digest(&list))
}

fn digest(bytes: &[u8]) -> String {
    blake3::hash(bytes).to_hex()[..16].to_owned()
}
