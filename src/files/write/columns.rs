//! The columns of the formats that have one edge a row.

use serde_json::Value;

use crate::mechanism::Mean;
use crate::message::names::same_name;
use crate::privacy::{Measure, SettingError, ensure_setting};
use crate::reader::{Edge, Snapshot};

/// A table with categories has a column of this name, before `round`, that names their columns. A reader
/// that knows no categories ignores punctuation in names, so it finds no round there, and refuses.
pub(crate) const BY_COLUMN: &str = "_round";
/// That column's text is this, and then the names between commas.
pub(crate) const BY_PREFIX: &str = "by ";
/// A measure's name with this after it is the column of its range.
pub(crate) const RANGE_SUFFIX: &str = "_range";

/// One of the numbers that an edge has for a measure.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Figure {
    Mean,
    Stderr,
    Total,
    TotalStderr,
}

impl Figure {
    pub const ALL: [Self; 4] = [Self::Mean, Self::Stderr, Self::Total, Self::TotalStderr];

    pub fn column_name(self, measure: &Measure) -> String {
        let suffix = match self {
            Self::Mean => "mean",
            Self::Stderr => "stderr",
            Self::Total => "total",
            Self::TotalStderr => "total_stderr",
        };
        format!("{}_{suffix}", measure.name)
    }

    pub fn of(self, mean: &Mean) -> f64 {
        match self {
            Self::Mean => mean.value,
            Self::Stderr => mean.stderr,
            Self::Total => mean.total,
            Self::TotalStderr => mean.total_stderr,
        }
    }

    /// The standard error that says how many of this figure's digits matter.
    pub fn stderr_of(self, mean: &Mean) -> f64 {
        match self {
            Self::Mean | Self::Stderr => mean.stderr,
            Self::Total | Self::TotalStderr => mean.total_stderr,
        }
    }
}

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
    /// By its position in `by`.
    Category(usize),
    By,
    /// These two are by the measure's position.
    Figure(usize, Figure),
    Range(usize),
}

impl OutputColumn {
    /// Those whose names are always the same.
    pub const FIXED: [Self; 14] = [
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
            Self::Source
            | Self::Target
            | Self::Weight
            | Self::Category(_)
            | Self::Figure(..)
            | Self::Range(_) => true,
            Self::By => !header.by.is_empty(),
            // A one-off release has no stream, and so no rounds.
            Self::Round => !header.stream.is_empty(),
            Self::Stderr => snapshot.edge_stderr.is_some(),
            Self::Background => marks_background,
            Self::SourceGroup | Self::TargetGroup => snapshot.graph.has_groups(),
            Self::FirstRound => header.window.is_some(),
            Self::NegativeWeights => header.guarantee.negative_weights,
            Self::Directed => header.directed,
            Self::PeriodStart | Self::PeriodEnd => snapshot.graph.dates.is_some(),
            Self::MinWeight => snapshot.min_weight.is_some(),
        };
        let mut columns = Self::possible(header.by.len(), header.measures.len());
        columns.retain(applies);
        columns
    }

    fn possible(fields: usize, measures: usize) -> Vec<Self> {
        let mut columns = Vec::new();
        for column in Self::FIXED {
            columns.push(column);
            if column == Self::Weight {
                columns.extend((0..fields).map(Self::Category));
                columns.push(Self::By);
            } else if column == Self::TargetGroup {
                for position in 0..measures {
                    columns.extend(Figure::ALL.map(|figure| Self::Figure(position, figure)));
                    columns.push(Self::Range(position));
                }
            }
        }
        columns
    }

    pub fn name(self, by: &[String], measures: &[Measure]) -> String {
        let fixed = match self {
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
            Self::By => BY_COLUMN,
            Self::Category(position) => &by[position],
            Self::Figure(position, figure) => return figure.column_name(&measures[position]),
            Self::Range(position) => return format!("{}{RANGE_SUFFIX}", measures[position].name),
        };
        fixed.into()
    }

    /// Its text, if that is the same in every row of one category of a release.
    pub(super) fn shared_text(self, snapshot: &Snapshot, category: &[String]) -> Option<String> {
        let header = &snapshot.header;
        match self {
            Self::PeriodStart => Some(snapshot.graph.dates?.start.to_string()),
            Self::PeriodEnd => Some(snapshot.graph.dates?.end.to_string()),
            Self::Category(position) => Some(category[position].clone()),
            Self::By => Some(format!("{BY_PREFIX}{}", header.by.join(","))),
            Self::Range(position) => Some(header.measures[position].range_text()),
            _ => None,
        }
    }

    /// Its value in an edge's row.
    pub(super) fn value(self, edge: &Edge, snapshot: &Snapshot, category: &[String]) -> Value {
        match self {
            Self::Source => edge.source.as_str().into(),
            Self::Target => edge.target.as_str().into(),
            Self::Weight => edge.weight.value.into(),
            Self::Stderr => edge.weight.stderr.into(),
            Self::Background => edge.background.into(),
            Self::SourceGroup => snapshot.graph.group_of(&edge.source).into(),
            Self::TargetGroup => snapshot.graph.group_of(&edge.target).into(),
            Self::Figure(position, figure) => edge
                .means()
                .get(position)
                .map(|mean| figure.of(mean))
                .into(),
            _ => self.shared_value(snapshot, category).unwrap_or_default(),
        }
    }

    /// Its value, if that is the same in every row of one category of a release.
    pub(super) fn shared_value(self, snapshot: &Snapshot, category: &[String]) -> Option<Value> {
        match self {
            Self::Round => Some(snapshot.header.round.into()),
            Self::FirstRound => Some(snapshot.header.first_round().into()),
            Self::NegativeWeights | Self::Directed => Some(true.into()),
            Self::MinWeight => snapshot.min_weight.map(Value::from),
            _ => self.shared_text(snapshot, category).map(Value::from),
        }
    }
}

/// Fails if a table could not tell two of its columns apart.
pub(crate) fn check_column_names(by: &[String], measures: &[Measure]) -> Result<(), SettingError> {
    let mut columns = OutputColumn::possible(by.len(), measures.len());
    columns.retain(|&column| column != OutputColumn::By);
    let names: Vec<_> = columns
        .iter()
        .map(|column| column.name(by, measures))
        .collect();
    for (position, name) in names.iter().enumerate() {
        ensure_setting!(
            !names[..position]
                .iter()
                .any(|earlier| same_name(earlier, name)),
            "with these names in by and measure, a table would have two columns like {name:?}; rename \
             that field in the input"
        );
    }
    Ok(())
}
