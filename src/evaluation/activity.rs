//! How active contributors are, which is what their bounds must allow for. It is not private.

use hashbrown::HashMap;
use serde::Serialize;

use crate::display::words::{allowance_period, number};
use crate::engine::Stream;
use crate::graph::{Counter, LabelId, Length, Time};
use crate::mechanism::Guarantee;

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

/// How many events each contributor has on each edge, in each of some numbered spans of time.
#[derive(Default)]
pub(super) struct Uses(Vec<Use>);

struct Use {
    span: u32,
    contributor: LabelId,
    edge: Counter,
    events: usize,
}

impl Uses {
    pub fn add(&mut self, span: u32, contributor: LabelId, edge: Counter) {
        self.0.push(Use {
            span,
            contributor,
            edge,
            events: 1,
        });
    }

    /// Sorts them, and adds up those that are alike. Returns how many are left.
    pub fn compact(&mut self) -> usize {
        let key = |entry: &Use| (entry.span, entry.contributor, entry.edge);
        self.0.sort_unstable_by_key(key);
        self.0.dedup_by(|next, kept| {
            let is_repeat = key(next) == key(kept);
            if is_repeat {
                kept.events += next.events;
            }
            is_repeat
        });
        self.0.len()
    }

    /// Gives one number to the spans that are in one allowance period. Each has one of the `times`.
    fn join_spans(&mut self, times: &[Time], stream: &Stream) {
        let periods = stream.periods();
        let mut first_spans = HashMap::new();
        let mut joined = Vec::new();
        for (span, &time) in (0..).zip(times) {
            let round = stream.clock.round_of(time);
            let period =
                round.map(|round| [periods.of_round(round), periods.in_round(round, time)]);
            joined.push(*first_spans.entry(period).or_insert(span));
        }
        for entry in &mut self.0 {
            entry.span = joined[entry.span as usize];
        }
    }
}

impl Activity {
    pub const HEADINGS: [&str; 6] = ["in", "count", "median", "90%", "99%", "most"];

    /// `times` has one in each span of the uses. `stream` is `None` for a one-off release.
    pub(super) fn of(mut uses: Uses, times: &[Time], stream: Option<&Stream>) -> Self {
        if let Some(stream) = stream {
            uses.join_spans(times, stream);
        }
        uses.compact();

        let mut edge_counts = Vec::new();
        let mut event_counts = Vec::new();
        let mut own_counts = Vec::new();
        for own in uses
            .0
            .chunk_by(|a, b| a.span == b.span && a.contributor == b.contributor)
        {
            let on_edges = own.iter().map(|entry| entry.events);
            own_counts.push(on_edges.clone().sum());
            edge_counts.push(own.len());
            event_counts.extend(on_edges);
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
