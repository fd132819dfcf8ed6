//! What `evaluate` has measured, as text and as JSON.

use serde::Serialize;

use super::budgets::Budget;
use crate::display::text::table;
use crate::display::words::count;
use crate::evaluation::activity::Activity;
use crate::evaluation::outcome::{Bounds, CommunitySummary, Outcome};
use crate::evaluation::report::report;

/// What was measured, and on what.
pub(crate) struct Findings {
    pub events: u64,
    pub edges: u64,
    /// `None` if the events were released once.
    pub rounds: Option<u64>,
    pub window: Option<u64>,
    pub runs: u64,
    pub communities: CommunitySummary,
    pub outcomes: Vec<Outcome>,
    /// For each allowance period that was tried.
    pub activity: Vec<Activity>,
    /// For each ε at which several contributor bounds were tried.
    pub(super) best: Vec<BestBounds>,
}

/// The contributor bounds with the least edge error at one ε.
#[derive(Serialize)]
pub(super) struct BestBounds {
    epsilon: f64,
    #[serde(flatten)]
    bounds: Option<Bounds>,
    flags: String,
    edge_error: f64,
}

impl BestBounds {
    /// Each budget has its outcome.
    pub fn among(budgets: &[Budget], outcomes: &[Outcome]) -> Vec<Self> {
        let mut tried = Vec::new();
        for (budget, outcome) in budgets.iter().zip(outcomes) {
            tried.push(Self {
                epsilon: outcome.epsilon,
                bounds: outcome.bounds,
                flags: budget.bounds_flags.clone(),
                edge_error: outcome.scores.edge_error,
            });
        }
        let has_choice = tried.iter().any(|other| other.flags != tried[0].flags);
        if !has_choice {
            return Vec::new();
        }

        tried.sort_by(|a, b| {
            a.epsilon
                .total_cmp(&b.epsilon)
                .then(a.edge_error.total_cmp(&b.edge_error))
        });
        tried.dedup_by_key(|bounds| bounds.epsilon);
        tried
    }

    fn in_words(&self) -> String {
        format!(
            "The best bounds tried at ε = {}, with an edge error of {:.4}:\n  {}",
            self.epsilon, self.edge_error, self.flags
        )
    }
}

impl Findings {
    /// One sentence that says what was measured.
    fn subject(&self) -> String {
        let mut shape = match self.rounds {
            Some(rounds) => format!("over {}", count(rounds, "round")),
            None => "released once".into(),
        };
        let events = count(self.events, "event");
        let edges = count(self.edges, "edge");
        let mut graph = format!("{events} on {edges}");
        if let Some(window) = self.window {
            graph = format!("{events}, and {edges} in the last window");
            shape += &format!(" in windows of {window}");
        }
        format!("{graph}, {shape}; means of {}.", count(self.runs, "run"))
    }

    pub fn to_text(&self) -> String {
        let rows = self.outcomes.iter().map(Outcome::cells);
        let community_rows = self.outcomes.iter().map(Outcome::community_cells);
        let mut parts = vec![
            self.subject(),
            table(Outcome::HEADINGS, 1, rows),
            self.communities.in_words(),
            table(Outcome::COMMUNITY_HEADINGS, 1, community_rows),
        ];
        if !self.activity.is_empty() {
            let rows = self.activity.iter().flat_map(Activity::cells);
            parts.push(table(Activity::HEADINGS, 2, rows));
        }
        parts.extend(self.best.iter().map(BestBounds::in_words));
        parts.join("\n\n")
    }

    /// A self-contained page of plots.
    pub fn to_html(&self) -> String {
        report(&self.subject(), self.communities, &self.outcomes)
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "private": false,
            "events": self.events,
            "edges": self.edges,
            "rounds": self.rounds,
            "window": self.window,
            "runs": self.runs,
            "communities": self.communities,
            "results": self.outcomes,
            "activity": self.activity,
            "best": self.best,
        })
    }
}
