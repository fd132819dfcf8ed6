//! Why a shard stops rather than guess. `docs/operations.md` has the remedies that need care.

use crate::engine::state::StateError;
use crate::graph::Time;
use crate::kafka::Fault;
use crate::privacy::SettingError;

const NEW_STREAM: &str = "a new stream, under another name, spends the privacy budget again on any data that \
    it shares with this one";

pub(super) const MOVE_RISK: &str = "If any other copy of this state has published later rounds, or ever will, \
    those rounds come out twice with the same noise, and their difference shows events exactly. \
    Input offsets that differ from the old ones would also lose events, or count them twice";

pub(super) const RESEND_RISK: &str = "Any event that was counted before and is sent again may count \
    twice, and is then protected only at twice epsilon";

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
        "{0}. {MOVE_RISK}. If this is the only copy that will run, and it is current, start once \
         with accept_move = true"
    )]
    StateMoved(String),
    #[error(
        "the output topic holds records that are not releases. Give this stream an output_topic \
         of its own"
    )]
    ForeignOutput,
    #[error(
        "the input has lost records: {0}. {RESEND_RISK}. If no producer will send such events, \
         start once with accept_input_loss = true, which accepts the loss and goes on"
    )]
    InputLost(String),
    #[error(
        "the input topic is compacted, so Kafka deletes every event but the last of each key, read \
         or not. Set cleanup.policy=delete on it or, if no two records share a key, \
         accept_compacted_input = true"
    )]
    CompactedInput,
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

    #[error("{0}")]
    Ledger(String),
}

impl Refusal {
    /// Whether the remedy is in the settings.
    pub fn is_of_settings(&self) -> bool {
        matches!(
            self,
            Self::Setting(_)
                | Self::SettingsChanged(_)
                | Self::CompactedInput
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

impl Halt {
    /// The same, where merely trying again is not enough.
    pub fn in_doubt(self) -> Self {
        match self {
            Self::Fault(fault) => fault.in_doubt().into(),
            refusal => refusal,
        }
    }
}

impl From<StateError> for Halt {
    fn from(error: StateError) -> Self {
        match error {
            StateError::Newer(_) => Refusal::StateNewer(error).into(),
            StateError::Missing(_) | StateError::Damaged(_) => Refusal::StateDamaged(error).into(),
        }
    }
}

impl From<SettingError> for Halt {
    fn from(error: SettingError) -> Self {
        Self::Refusal(error.into())
    }
}
