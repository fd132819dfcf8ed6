//! What is written once for a shard: its key, and the settings that may never change.

use std::collections::BTreeMap;

use super::proto;
use super::record::{IDENTITY, StateError, Write};
use crate::engine::{Clock, Stream};
use crate::graph::Time;
use crate::privacy::{Groups, Key, Mechanism, SettingError};

/// Stored beside the settings, as a digest of the noise that they lead to.
const CALIBRATION: &str = "calibration";
const MECHANISM: &str = "mechanism";

/// It holds the noise key, and so is private.
pub(crate) struct Identity {
    pub settings: BTreeMap<String, String>,
    pub start: Time,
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
        match stream.clock {
            Clock::Events(events) => settings.push(("every", format!("{events} events"))),
            Clock::Duration { every, start, .. } => {
                settings.push(("every", format!("{}s", every.as_micros() as f64 / 1e6)));
                if !stream.starts_at_creation {
                    settings.push(("start", start.to_string()));
                }
            }
        }
        settings.append(&mut privacy.stored_settings());
        if let Some(bounds) = privacy.contributor_bounds {
            settings.push((
                "max_edges_per_contributor",
                bounds.max_edges_per_contributor.to_string(),
            ));
            settings.push((
                "max_events_per_edge",
                bounds.max_events_per_edge.to_string(),
            ));
        }
        let known = stream.known_edges()?;
        if !known.is_empty() {
            let list = serde_json::to_vec(&known).expect("text is valid JSON");
            settings.push((
                "known_edges",
                format!("{} edges with digest {}", known.len(), digest(&list)),
            ));
        }
        if let Some(groups) = privacy.group_table()? {
            settings.push(("groups", describe_groups(&groups)));
            settings.push(("group_share", privacy.group_share.to_string()));
        }
        if let Some(rounds) = privacy.allowance_period {
            settings.push(("allowance_period", format!("{rounds} rounds")));
        }
        if let Some(rounds) = stream.window() {
            settings.push(("window", format!("{rounds} rounds")));
        }
        if privacy.negative_weights {
            settings.push(("negative_weights", "true".into()));
        }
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

    /// The stream as it was created.
    pub fn pin(&self, mut stream: Stream) -> Stream {
        if let Clock::Duration { start, .. } = &mut stream.clock {
            *start = self.start;
        }
        stream
    }

    pub fn write(&self) -> Write {
        let identity = proto::Identity {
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
        let key = stored.noise_key.try_into().map_err(|_| damaged())?;
        let input_rules = match (stored.checks_protobuf_type, stored.reads_strictly) {
            (false, _) => InputRules::AnyProtobuf,
            (true, false) => InputRules::Lenient,
            (true, true) => InputRules::Strict,
        };
        Ok(Self {
            settings: stored.settings,
            start: Time::from_unix_micros(stored.start_micros).ok_or_else(damaged)?,
            key: Key::from_bytes(key),
            input_rules,
        })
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
