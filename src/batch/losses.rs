//! Says how much weight a release leaves out, and whether what it has is worth reading. The figures
//! are exact, and so private: they go to the reporter alone.

use super::Reporter;
use crate::display::words::number;
use crate::mechanism::Coverage;
use crate::privacy::Privacy;
use crate::reader::Graph;

/// The mean size of noise, over its standard deviation.
const MEAN_ERROR: f64 = 0.75;

/// Over some releases that share no round.
#[derive(Default)]
pub(super) struct Losses {
    /// A one-off release has no rounds or periods to change.
    is_of_stream: bool,
    coverage: Coverage,
    /// The expected size of the noise on the edges that they list.
    noise: f64,
}

impl Losses {
    pub fn of_stream() -> Self {
        Self {
            is_of_stream: true,
            ..Self::default()
        }
    }

    pub fn add(&mut self, graph: &Graph, coverage: Coverage) {
        self.coverage.all += coverage.all;
        self.coverage.unlisted += coverage.unlisted;
        let stderrs = graph.rows().filter_map(|(_, edge)| edge.weight.stderr);
        self.noise += MEAN_ERROR * stderrs.sum::<f64>();
    }

    /// `counted` and `dropped` are what bounds kept and dropped of the whole input.
    pub fn tell(&self, counted: f64, dropped: f64, privacy: &Privacy, reporter: &dyn Reporter) {
        let Coverage { all, unlisted } = self.coverage;
        let share_of = |part: f64, whole: f64| {
            if part > 0.0 {
                (part / whole.abs()).min(1.0)
            } else {
                0.0
            }
        };
        let dropped_share = share_of(dropped, counted.abs() + dropped);
        let unlisted_share = share_of(unlisted, all);

        let mut parts = Vec::new();
        if privacy.bounds().is_some() {
            parts.push(format!(
                "contributor bounds dropped a weight of {}, or {}% of the input",
                number(dropped),
                number(100.0 * dropped_share)
            ));
        }
        if unlisted > 0.0 || !parts.is_empty() {
            parts.push(format!(
                "a weight of {} stayed under the threshold, or {}% of what was counted",
                number(unlisted),
                number(100.0 * unlisted_share)
            ));
            reporter.note(&format!(
                "{} (exact, so keep this private)",
                parts.join("; ")
            ));
        }

        let is_mostly_missing = (1.0 - dropped_share) * (1.0 - unlisted_share) < 0.5;
        let is_mostly_noise = self.noise > (all - unlisted).abs() / 2.0;
        let trouble = match (is_mostly_missing, is_mostly_noise) {
            (true, _) => "most of the weight is missing from the output",
            (false, true) => "the output is mostly noise",
            (false, false) => return,
        };
        reporter.warn(&format!(
            "{trouble}; {}",
            self.remedies(dropped_share > unlisted_share, privacy)
        ));
    }

    fn remedies(&self, blames_bounds: bool, privacy: &Privacy) -> String {
        let mut remedies = Vec::new();
        if self.is_of_stream {
            remedies.push("longer rounds");
        }
        remedies.push(if privacy.has_groups() {
            "publishing a --level of groups in the edges' place"
        } else {
            "--groups or coarser labels"
        });
        if !privacy.by.is_empty() {
            remedies.push("fewer categories in --by");
        }
        if !privacy.measures.is_empty() {
            remedies.push("a lower --measure-share");
        }
        match (privacy.bounds(), blames_bounds) {
            (None, _) => remedies.push("a larger --epsilon"),
            (Some(_), true) if self.is_of_stream => remedies.insert(
                0,
                "higher contributor bounds or a shorter --allowance-period",
            ),
            (Some(_), true) => remedies.insert(0, "higher contributor bounds"),
            (Some(_), false) => remedies.push("lower contributor bounds"),
        }
        format!(
            "what could help: {}. hushgraph evaluate compares settings, on public or old data",
            remedies.join(", ")
        )
    }
}
