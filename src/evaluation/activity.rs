//! How active contributors are, which is what their bounds must allow for. It is not private.

use serde::Serialize;

use super::recording::{Recording, Row};
use super::row_keys::RowKeys;
use crate::display::words::{allowance_period, number};
use crate::engine::Stream;
use crate::graph::{Counter, LabelId, Length};
use crate::mechanism::Guarantee;
use crate::privacy::Periods;

/// What contributors do in each allowance period, or in all.
#[derive(Serialize)]
pub(crate) struct Activity {
    /// In rounds.
    pub allowance_period: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    allowance_length: Option<Length>,
    edges_per_contributor: Quantiles,
    events_per_edge: Quantiles,
    events_per_contributor: Quantiles,
}

#[derive(Serialize)]
struct Quantiles {
    median: usize,
    p90: usize,
    p99: usize,
    most: usize,
}

/// One event, by the allowance that it counts against.
#[derive(Eq, Ord, PartialEq, PartialOrd)]
struct Use {
    /// That of its round, and then its own in that round.
    period: [u64; 2],
    contributor: LabelId,
    edge: Counter,
}

impl Activity {
    pub const HEADINGS: [&str; 6] = ["in", "count", "median", "90%", "99%", "most"];

    /// `stream` is `None` for a one-off release.
    pub fn of(recording: &Recording, mut keys: RowKeys<'_>, stream: Option<&Stream>) -> Self {
        let periods = stream.map_or(Periods::ForLife, Stream::periods);
        let use_of = |row: &Row| {
            let round = match stream {
                Some(stream) => stream.clock.round_of(row.time)?,
                None => 1,
            };
            Some(Use {
                period: [periods.of_round(round), periods.in_round(round, row.time)],
                contributor: row.contributor,
                edge: keys.edge_of(row),
            })
        };
        let mut uses: Vec<_> = recording.rows.iter().filter_map(use_of).collect();
        uses.sort_unstable();

        let mut edge_counts = Vec::new();
        let mut event_counts = Vec::new();
        let mut own_counts = Vec::new();
        for own in uses.chunk_by(|a, b| a.period == b.period && a.contributor == b.contributor) {
            let edges = own.chunk_by(|a, b| a.edge == b.edge);
            own_counts.push(own.len());
            edge_counts.push(edges.clone().count());
            event_counts.extend(edges.map(<[Use]>::len));
        }
        let guarantee = stream.map(|stream| Guarantee::of(&stream.privacy));
        Self {
            allowance_period: guarantee.and_then(|guarantee| guarantee.allowance_period),
            allowance_length: guarantee.and_then(|guarantee| guarantee.allowance_length),
            edges_per_contributor: Quantiles::of(edge_counts),
            events_per_edge: Quantiles::of(event_counts),
            events_per_contributor: Quantiles::of(own_counts),
        }
    }

    /// Its rows under [`Self::HEADINGS`].
    pub fn cells(&self) -> [[String; 6]; 3] {
        let span = match self.allowance_period {
            Some(rounds) => format!(
                "a period of {}",
                allowance_period(rounds, self.allowance_length)
            ),
            None => "all".into(),
        };
        [
            self.edges_per_contributor
                .cells(&span, "edges a contributor"),
            self.events_per_edge.cells(&span, "their events an edge"),
            self.events_per_contributor
                .cells(&span, "events a contributor"),
        ]
    }
}

impl Quantiles {
    fn of(mut counts: Vec<usize>) -> Self {
        counts.sort_unstable();
        let at_percent = |percent: usize| {
            let rank = (counts.len() * percent).div_ceil(100);
            rank.checked_sub(1).map_or(0, |position| counts[position])
        };
        Self {
            median: at_percent(50),
            p90: at_percent(90),
            p99: at_percent(99),
            most: at_percent(100),
        }
    }

    fn cells(&self, span: &str, name: &str) -> [String; 6] {
        let [median, p90, p99, most] =
            [self.median, self.p90, self.p99, self.most].map(|count| number(count as f64));
        [span.into(), name.into(), median, p90, p99, most]
    }
}
