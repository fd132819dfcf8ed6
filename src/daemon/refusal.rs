//! Why a shard stops rather than guess. `docs/operations.md` has the remedies in full.

use crate::engine::state::StateError;
use crate::graph::Time;
use crate::kafka::Fault;
use crate::privacy::SettingError;

const NEW_STREAM: &str = "a new stream, under another name, spends the privacy budget again on any data that \
    it shares with this one";

#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error(transparent)]
    Setting(#[from] SettingError),
    #[error("the settings differ from the stored ones: {}. Put them back; {NEW_STREAM}", .0.join("; "))]
    SettingsChanged(Vec<String>),
    #[error("the state is of a newer format: {0}. Run the newer hushgraph that wrote it")]
    StateNewer(StateError),
    #[error(
        "the state is damaged or incomplete: {0}. Restore the state topic from a whole, current \
         copy; {NEW_STREAM}"
    )]
    StateDamaged(StateError),
    #[error(
        "the state is missing, though {0}. Point state_topic at this stream's state, or restore \
         it; {NEW_STREAM}"
    )]
    StateMissing(&'static str),
    #[error(
        "the state is older than {0}, and going back could release a round twice. Restore the \
         current state; {NEW_STREAM}"
    )]
    StateStale(String),
    #[error(
        "the output topic holds records that are not releases. Give this stream an output_topic \
         of its own"
    )]
    ForeignOutput,
    #[error(
        "the input has lost records: {0}. To accept the loss and go on, start once with \
         accept_input_loss = true"
    )]
    InputLost(String),
    #[error(
        "start is {start}, so {rounds} past rounds would be published, and closed for good, as \
         soon as the input topic has been read. Load the topic first, then set backfill = true"
    )]
    NeedsBackfill { start: Time, rounds: u64 },
    #[error(
        "rounds counted in events need an input topic of one partition, and it has {0}. Use \
         rounds of fixed duration, or such a topic"
    )]
    TooManyPartitions(usize),
}

impl Refusal {
    /// Whether the remedy is in the settings.
    pub fn is_of_settings(&self) -> bool {
        matches!(
            self,
            Self::Setting(_)
                | Self::SettingsChanged(_)
                | Self::NeedsBackfill { .. }
                | Self::TooManyPartitions(_)
        )
    }
}

/// Whatever ends a shard's run early.
#[derive(Debug, thiserror::Error)]
pub(super) enum Halt {
    #[error(transparent)]
    Fault(#[from] Fault),
    #[error(transparent)]
    Refusal(#[from] Refusal),
}

impl From<StateError> for Halt {
    fn from(error: StateError) -> Self {
        Self::Refusal(if matches!(error, StateError::Newer(_)) {
            Refusal::StateNewer(error)
        } else {
            Refusal::StateDamaged(error)
        })
    }
}

impl From<SettingError> for Halt {
    fn from(error: SettingError) -> Self {
        Self::Refusal(error.into())
    }
}
