//! Warnings that several commands give when the guarantee, or a release, is less than it may seem.

use anyhow::Result;

use super::Reporter;
use crate::display::words::{count, exact_number, number};
use crate::engine::AdmissionCounts;
use crate::evaluation::plan::edge_threshold;
use crate::files::read::ReadReport;
use crate::privacy::{Privacy, TreeShape};
use crate::reader::Graph;
use crate::settings::Settings;

/// Budgets above these protect little.
const WEAK_EPSILON: f64 = 10.0;
const WEAK_DELTA: f64 = 1e-5;

/// Says what was assumed in reading the settings, and whether their budget is weak.
pub(crate) fn warn_of_settings(
    settings: &Settings,
    privacy: &Privacy,
    reporter: &dyn Reporter,
) -> Result<()> {
    for note in settings.notes()? {
        reporter.note(&note);
    }
    for warning in weak_budget_warning(privacy) {
        reporter.warn(&warning);
    }
    Ok(())
}

/// The warnings as text, for the daemon, which logs them.
pub(crate) fn weak_budget_warning(privacy: &Privacy) -> Vec<String> {
    let Privacy { epsilon, delta, .. } = privacy;
    let mut warnings = Vec::new();
    if *epsilon > WEAK_EPSILON {
        warnings.push(format!(
            "epsilon is {epsilon}; above {WEAK_EPSILON} it gives little or no privacy"
        ));
    }
    if *delta > WEAK_DELTA {
        warnings.push(format!(
            "delta is {delta}, which is large: it allows about one event in {:.0} to be published \
             outright. Keep it far under one over the number of events or people",
            1.0 / delta
        ));
    }
    warnings
}

pub(super) fn warn_of_weights(
    counts: AdmissionCounts,
    report: &ReadReport,
    privacy: &Privacy,
    reporter: &dyn Reporter,
) {
    if counts.heavy > 0 {
        let danger = format!(
            "{} heavier than the sensitivity: such an event may be published outright, with its \
             labels and nearly its exact weight",
            count(counts.heavy, "event")
        );
        let remedy = if looks_like_counts(counts, report) {
            "If each row counts events, each of those is hidden, and nothing need change. If a \
             row is one event, raise --sensitivity to the most that one can weigh"
        } else {
            "Raise --sensitivity to the most that one event can weigh, or cut events down to it \
             with --clamp"
        };
        reporter.warn(&format!("{danger}. {remedy}"));
    }
    if counts.capped == 0 {
        return;
    }

    let capped = format!(
        "the weight of {} was cut down",
        count(counts.capped, "event")
    );
    let cap = privacy.grid().cap();
    if cap > privacy.sensitivity {
        reporter.warn(&format!(
            "{capped} to the cap of {}, which is 2^32 times the sensitivity; raise \
                 --sensitivity to the most that one event can weigh",
            exact_number(cap)
        ));
    } else {
        reporter.note(&format!("{capped} to the sensitivity"));
    }
}

/// The counts are exact, and so private.
pub(super) fn tell_of_measures(
    counts: AdmissionCounts,
    privacy: &Privacy,
    reporter: &dyn Reporter,
) {
    let percent = |events: u64| number(100.0 * events as f64 / counts.accepted.max(1) as f64);
    for (position, measure) in privacy.measures.iter().enumerate() {
        let clamped = counts.measures_clamped[position];
        let missing = counts.measures_missing[position];
        if clamped + missing == 0 {
            continue;
        }

        let words = format!(
            "{}: the value of {} ({}%) was clamped to {}, and that of {} ({}%) was missing and \
             counts as {} (exact, so keep this private)",
            measure.name,
            count(clamped, "event"),
            percent(clamped),
            measure.range_text(),
            count(missing, "event"),
            percent(missing),
            exact_number(measure.middle())
        );
        if 2 * (clamped + missing) > counts.accepted {
            reporter.warn(&words);
        } else {
            reporter.note(&words);
        }
    }
}

/// Whether each row seems to sum up many events. Clamping would cut every sum down to one.
fn looks_like_counts(counts: AdmissionCounts, report: &ReadReport) -> bool {
    let are_mostly_heavy = counts.heavy > 1 && 2 * counts.heavy >= counts.accepted;
    !report.has_fractional_weight && (report.names_counts || are_mostly_heavy)
}

/// Says why a graph has no edges. It uses only the settings, and no count of events.
pub(super) fn explain_if_empty(
    graph: &Graph,
    privacy: &Privacy,
    shape: TreeShape,
    reporter: &dyn Reporter,
) {
    if !graph.edges().is_empty() {
        return;
    }
    let mut needs = String::new();
    if let Some(threshold) = edge_threshold(privacy, shape) {
        needs = format!(
            ": at these settings an edge needs a weight of about {} to pass the threshold",
            number(threshold)
        );
    }
    let remedy = if privacy.by.is_empty() {
        "--known-edges for edges that are public anyway"
    } else {
        "fewer categories"
    };
    let of_groups = if privacy.has_groups() {
        ". Its flows between groups are in JSON Lines, or in any format with --level"
    } else {
        ""
    };
    reporter.note(&format!(
        "the release has no edges{needs}. Try more data, coarser labels, a larger --epsilon or \
         --delta, or {remedy}{of_groups}"
    ));
}

/// The same for a reader, who does not have all the settings.
pub(crate) fn explain_empty_release(reporter: &dyn Reporter) {
    reporter.note(
        "the release has no edges, since none has passed the threshold; hushgraph plan gives the \
         weight that one needs under the stream's settings. Try a later round",
    );
}
