//! The columns of the formats that have one edge a row.

use crate::reader::Snapshot;

#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum OutputColumn {
    Source,
    Target,
    Weight,
    Round,
    Stderr,
    Background,
    SourceGroup,
    TargetGroup,
    FirstRound,
    NegativeWeights,
    Directed,
    PeriodStart,
    PeriodEnd,
    MinWeight,
}

impl OutputColumn {
    pub const ALL: [Self; 14] = [
        Self::Source,
        Self::Target,
        Self::Weight,
        Self::Round,
        Self::Stderr,
        Self::Background,
        Self::SourceGroup,
        Self::TargetGroup,
        Self::FirstRound,
        Self::NegativeWeights,
        Self::Directed,
        Self::PeriodStart,
        Self::PeriodEnd,
        Self::MinWeight,
    ];

    /// Those that apply to a release, in order.
    pub(super) fn all_of(snapshot: &Snapshot, marks_background: bool) -> Vec<Self> {
        let header = &snapshot.header;
        let applies = |column: &Self| match column {
            Self::Source | Self::Target | Self::Weight => true,
            // A one-off release has no stream, and so no rounds.
            Self::Round => !header.stream.is_empty(),
            Self::Stderr => snapshot.edge_stderr.is_some(),
            Self::Background => marks_background,
            Self::SourceGroup | Self::TargetGroup => !snapshot.graph.group_edges.is_empty(),
            Self::FirstRound => header.window.is_some(),
            Self::NegativeWeights => header.guarantee.negative_weights,
            Self::Directed => header.directed,
            Self::PeriodStart | Self::PeriodEnd => snapshot.graph.dates.is_some(),
            Self::MinWeight => snapshot.min_weight.is_some(),
        };
        Self::ALL.into_iter().filter(applies).collect()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Source => "source",
            Self::Target => "target",
            Self::Weight => "weight",
            Self::Round => "round",
            Self::Stderr => "stderr",
            Self::Background => "background",
            Self::SourceGroup => "source_group",
            Self::TargetGroup => "target_group",
            Self::FirstRound => "first_round",
            Self::NegativeWeights => "negative_weights",
            Self::Directed => "directed",
            Self::PeriodStart => "period_start",
            Self::PeriodEnd => "period_end",
            Self::MinWeight => "min_weight",
        }
    }

    /// Its cell in every row of a release, if it is one of the two dates.
    pub(super) fn date_in(self, snapshot: &Snapshot) -> Option<String> {
        let dates = snapshot.graph.dates?;
        match self {
            Self::PeriodStart => Some(dates.start.to_string()),
            Self::PeriodEnd => Some(dates.end.to_string()),
            _ => None,
        }
    }
}
