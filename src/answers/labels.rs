//! Finds the labels that are like some text, and explains those that a release lacks.

use std::collections::BTreeSet;

use serde::Serialize;

use super::names::Names;
use crate::display::words::number;
use crate::reader::Graph;

/// Each search goes through the whole graph, so only this many labels get near matches.
const MAX_EXPLAINED: usize = 3;
const MAX_NEAR_MATCHES: usize = 5;
/// Longer texts are not compared letter by letter, which takes the square of their length.
const MAX_COMPARED_BYTES: usize = 64;

/// How a label is like a text. An earlier kind is closer.
#[derive(Eq, Ord, PartialEq, PartialOrd)]
enum Likeness {
    Same,
    StartsWith,
    Contains,
    Misspelt { edits: usize },
}

/// The labels most like the text, in any letter case, closest first.
pub(crate) fn search<'a>(graph: &'a Graph, text: &str, count: usize) -> Vec<&'a str> {
    closest_among(graph.labels(), text, count)
}

fn closest_among<'a>(
    labels: impl Iterator<Item = &'a str>,
    text: &str,
    count: usize,
) -> Vec<&'a str> {
    let wanted = text.trim().to_lowercase();
    let labels: hashbrown::HashSet<_> = labels.collect();

    let mut closest = BTreeSet::new();
    for label in labels {
        if let Some(likeness) = likeness(&label.to_lowercase(), &wanted) {
            closest.insert((likeness, label.len(), label));
        }
        if closest.len() > count {
            closest.pop_last();
        }
    }
    closest.into_iter().map(|(_, _, label)| label).collect()
}

fn likeness(label: &str, wanted: &str) -> Option<Likeness> {
    if label == wanted {
        return Some(Likeness::Same);
    }
    if label.starts_with(wanted) {
        return Some(Likeness::StartsWith);
    }
    if label.contains(wanted) {
        return Some(Likeness::Contains);
    }

    let max_edits = match wanted.chars().count() {
        0..=2 => return None,
        3..=5 => 1,
        _ => 2,
    };
    let could_be_near = label.chars().count().abs_diff(wanted.chars().count()) <= max_edits;
    if !could_be_near || wanted.len() > MAX_COMPARED_BYTES {
        return None;
    }
    let edits = strsim::osa_distance(label, wanted);
    (edits <= max_edits).then_some(Likeness::Misspelt { edits })
}

/// The labels of a question that the release does not have.
#[derive(Serialize)]
pub(super) struct UnknownLabels {
    count: usize,
    /// The first few.
    labels: Vec<UnknownLabel>,
    reason: String,
}

#[derive(Serialize)]
struct UnknownLabel {
    label: String,
    near_matches: Vec<String>,
}

impl UnknownLabels {
    /// `None` if the graph has them all. Those `in_cut` may be misspelt names of groups too.
    pub fn among(
        mut asked: BTreeSet<&str>,
        in_cut: &BTreeSet<&str>,
        graph: &Graph,
    ) -> Option<Self> {
        for label in graph.labels() {
            if asked.is_empty() {
                break;
            }
            asked.remove(label);
        }
        if asked.is_empty() {
            return None;
        }

        let names = Names::of(graph, None);
        let explain = |label: &&str| {
            let groups = in_cut.contains(label).then(|| names.of_groups());
            let candidates = graph.labels().chain(groups.into_iter().flatten());
            let near_matches = closest_among(candidates, label, MAX_NEAR_MATCHES);
            UnknownLabel {
                label: (*label).into(),
                near_matches: near_matches.into_iter().map(String::from).collect(),
            }
        };
        Some(Self {
            count: asked.len(),
            labels: asked.iter().take(MAX_EXPLAINED).map(explain).collect(),
            reason: reason_for_absence(graph),
        })
    }

    pub fn notes(&self) -> Vec<String> {
        let first = &self.labels[0].label;
        let subject = match self.count {
            1 => format!("{first:?} is"),
            count => format!("{count} of the labels, such as {first:?}, are"),
        };
        let mut notes = vec![format!("{subject} not in the release. {}", self.reason)];
        for UnknownLabel {
            label,
            near_matches,
        } in &self.labels
        {
            if !near_matches.is_empty() {
                notes.push(format!("near matches for {label:?}: {near_matches:?}"));
            }
        }
        notes
    }
}

/// It is the same for every label, since the release does not tell which reason holds.
pub(crate) fn reason_for_absence(graph: &Graph) -> String {
    let threshold = match graph.ceilings.discovery {
        Some(discovery) if graph.ceilings.lacks_categories => format!(
            " A vertex has appeared by the time that its strength in one category is about {}.",
            number(discovery.threshold * f64::from(discovery.shards))
        ),
        Some(discovery) => format!(
            " A vertex has appeared by the time that its strength is about {}.",
            number(discovery.threshold * f64::from(discovery.shards))
        ),
        None => " A vertex appears only with an edge that has passed the threshold.".into(),
    };
    format!(
        "Such a label is misspelt, has no events, or is too light to appear, and privacy keeps \
         the release from saying which.{threshold}"
    )
}
