//! Puts a one-off release's edges in the order of their labels, which hides the order of the input.

use crate::graph::{Counter, LabelId, Labels, sort_by_counter};
use crate::mechanism::release::ReleasedEdge;

/// A label that is an end of some released edge.
struct UsedLabel<'a> {
    text: &'a str,
    id: LabelId,
}

/// Sorts the labels once, so that the edges can be sorted as integers.
pub(super) fn sort_by_label(
    mut edges: Vec<(Counter, f64)>,
    labels: &Labels,
    directed: bool,
) -> Vec<ReleasedEdge<'_>> {
    let mut used = used_labels(&edges, labels);
    used.sort_unstable_by_key(|label| label.text);

    // From here on, a counter holds its labels' ranks in `used` rather than their ids.
    let mut ranks = vec![0; labels.len()];
    for (rank, label) in used.iter().enumerate() {
        ranks[label.id as usize] = rank as u32;
    }
    for (edge, _) in &mut edges {
        let (source, target) = edge.halves();
        *edge = Counter::edge(ranks[source as usize], ranks[target as usize], directed);
    }
    sort_by_counter(&mut edges);

    let released = edges.into_iter().map(|(edge, weight)| {
        let (source, target) = edge.halves();
        ReleasedEdge::new(
            used[source as usize].text,
            used[target as usize].text,
            weight,
        )
    });
    released.collect()
}

fn used_labels<'a>(edges: &[(Counter, f64)], labels: &'a Labels) -> Vec<UsedLabel<'a>> {
    let mut is_used = vec![false; labels.len()];
    for (edge, _) in edges {
        let (source, target) = edge.halves();
        is_used[source as usize] = true;
        is_used[target as usize] = true;
    }

    let mut used = Vec::new();
    for (id, text) in labels.since(0).enumerate() {
        if is_used[id] {
            used.push(UsedLabel {
                text,
                id: id as LabelId,
            });
        }
    }
    used
}
