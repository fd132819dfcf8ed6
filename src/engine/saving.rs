//! Saves and restores an [`Engine`], as the records that the daemon stores for a shard.

use prost::Message;

use super::state::proto::SavedShard;
use super::state::{FormatVersion, Identity, InputRules, StateError, StoredState, whole_state};
use super::{Engine, Stream};
use crate::graph::Time;
use crate::privacy::SettingError;

/// An identity names the input topic, and an engine has none.
const NO_TOPIC: &str = "";

/// Why saved bytes give no engine. It holds nothing private.
///
/// ```
/// use hushgraph::{Clock, Engine, Privacy, RestoreError, Stream};
///
/// let stream = Stream::new("calls", Privacy::new(1.0), Clock::Events(100));
/// let error: RestoreError = Engine::restore(stream, b"not a state").err().unwrap();
/// assert!(error.to_string().starts_with("cannot restore the engine"));
/// ```
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("cannot restore the engine: {0}")]
pub struct RestoreError(String);

impl From<StateError> for RestoreError {
    fn from(error: StateError) -> Self {
        Self(error.to_string())
    }
}

impl From<SettingError> for RestoreError {
    fn from(error: SettingError) -> Self {
        Self(error.0)
    }
}

impl Engine {
    /// Hands all its state to `store`, which must have kept it for good when it returns `Ok`.
    ///
    /// **A round must be stored before its release is shown.** If it were closed again after a crash,
    /// with other events, the two releases would share their noise and reveal the difference. So
    /// from the first call on, [`Self::release`] gives only a round that has been saved.
    ///
    /// The bytes hold the key and the exact sums: keep them as secret as the events. Store your
    /// position in the input with them in one step, so that no event is lost or counted twice. The
    /// work is in proportion to the whole state.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// use hushgraph::{Clock, Engine, Event, Key, Privacy, Stream};
    ///
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// let path = folder.join("calls.state");
    /// let store = |state: &[u8]| {
    ///     // Only its owner can read this file, and it takes the old one's place whole.
    ///     let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    ///     draft.write_all(state)?;
    ///     draft.as_file().sync_all()?;
    ///     draft.persist(&path)?;
    ///     std::fs::File::open(folder)?.sync_all()
    /// };
    ///
    /// let stream = Stream::new("calls", Privacy::new(1.0), Clock::Events(100));
    /// let mut engine = Engine::new(stream.clone(), Key::generate())?;
    /// engine.save(store)?;
    ///
    /// engine.push(&Event::new("ada", "grace").weight(5000.0))?;
    /// engine.close_round();
    /// assert!(engine.release().is_none());
    /// engine.save(store)?;
    ///
    /// let mut restored = Engine::restore(stream, &std::fs::read(&path)?)?;
    /// assert!(engine.release().is_some());
    /// assert_eq!(restored.release(), engine.release());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn save<E>(&mut self, store: impl FnOnce(&[u8]) -> Result<(), E>) -> Result<(), E> {
        self.rounds_saved.get_or_insert(0);
        store(&self.saved_shard().encode_to_vec())?;
        self.rounds_saved = Some(self.rounds_closed());
        Ok(())
    }

    /// The engine that was saved, open rounds and all. It goes on with the same noise.
    ///
    /// `stream` must be as it was, with the same start. Give it the latest state, and run one engine
    /// from it at a time: one that closed a round again would break the guarantee.
    pub fn restore(stream: Stream, state: &[u8]) -> Result<Self, RestoreError> {
        let saved = SavedShard::decode(state)
            .map_err(|_| RestoreError("these bytes are not a saved engine".into()))?;
        let mut stored = StoredState::default();
        for (key, value) in &saved.records {
            stored.apply(key.as_bytes(), Some(value));
        }

        let identity = stored.identity()?;
        let stream = identity.adapt(stream);
        let mut differences = identity.differences(&Identity::settings_of(&stream, NO_TOPIC)?);
        if saved.shard != stream.shard {
            differences.push(format!(
                "shard is {}, but the state is of shard {}",
                stream.shard, saved.shard
            ));
        }
        if !differences.is_empty() {
            return Err(RestoreError(differences.join("; ")));
        }

        let manifest = stored.manifest()?;
        let mut restored = stored.restore(manifest, &stream, &identity.key)?;
        let round = restored.releaser.rounds_closed();
        if round != restored.writer.sealed() {
            return Err(RestoreError("its last round was never closed".into()));
        }
        restored.writer.give_back(&mut restored.intake);
        Ok(Self {
            intake: restored.intake,
            releaser: restored.releaser,
            work_at_forgetting: 0,
            key: identity.key,
            rounds_saved: Some(round),
        })
    }

    fn saved_shard(&mut self) -> SavedShard {
        let stream = &self.releaser.stream;
        let identity = Identity {
            settings: Identity::settings_of(stream, NO_TOPIC).expect("the settings were checked"),
            start: stream.clock.end_of(0).unwrap_or(Time::UNIX_EPOCH),
            zone: stream.zone(),
            ledger_id: String::new(),
            key: self.key.copy(),
            input_rules: InputRules::default(),
        };
        let mut writes = whole_state(&mut self.intake, &self.releaser);
        writes.push(identity.write());
        FormatVersion::of(stream).stamp(&mut writes);

        let records = writes
            .into_iter()
            .filter_map(|write| Some((write.key, write.value?)));
        SavedShard {
            shard: stream.shard,
            records: records.collect(),
        }
    }
}
