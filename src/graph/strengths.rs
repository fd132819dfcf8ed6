//! Vertex strengths from edges.

use super::accumulator::Accumulator;
use super::counter::Counter;
use super::label::LabelId;
use super::sums::Sums;

/// The strengths that a run of edges gives. Loops give none. Every id is below `label_count`.
pub(crate) fn strengths_of(edges: &Sums, label_count: usize, directed: bool) -> Sums {
    // A slot for every vertex spares a sort, and is no more work when they are few.
    if label_count <= edges.len() {
        add_up_dense(edges, label_count, directed)
    } else {
        add_up_sparse(edges, directed)
    }
}

/// Adds up the strengths in an array that has a slot for each.
fn add_up_dense(edges: &Sums, label_count: usize, directed: bool) -> Sums {
    // The out-strengths come first, then the in-strengths. An undirected graph has only the first.
    let mut slots = vec![0; 2 * label_count];
    let first_target_slot = if directed { label_count } else { 0 };
    edges.visit_all(|edge, sum| {
        let (source, target) = edge.halves();
        if source != target {
            slots[source as usize] += sum;
            slots[first_target_slot + target as usize] += sum;
        }
    });

    let (out_strengths, in_strengths) = slots.split_at(label_count);
    let mut strengths = Sums::default();
    append_nonzero(&mut strengths, out_strengths, Counter::out_strength);
    append_nonzero(&mut strengths, in_strengths, Counter::in_strength);
    strengths
}

fn append_nonzero(run: &mut Sums, by_vertex: &[i128], counter_of: impl Fn(LabelId) -> Counter) {
    for (vertex, &sum) in by_vertex.iter().enumerate() {
        if sum != 0 {
            run.push(counter_of(vertex as LabelId), sum);
        }
    }
}

/// Adds up the strengths by sorting, in memory proportional to the edges.
fn add_up_sparse(edges: &Sums, directed: bool) -> Sums {
    let mut accumulator = Accumulator::default();
    edges.visit_all(|edge, sum| {
        if let Some([of_source, of_target]) = edge.ends(directed) {
            accumulator.add_wide(of_source, sum);
            accumulator.add_wide(of_target, sum);
        }
    });

    accumulator.finish().sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_give_the_same_strengths() {
        for directed in [false, true] {
            let mut weights = Vec::new();
            for n in 0..60 {
                let edge = Counter::edge(n % 7, n * n % 9, directed);
                weights.push((edge, i64::MAX - i64::from(n)));
            }
            let edges = Sums::collect(&mut weights);

            let dense = strengths_of(&edges, 9, directed);
            let sparse = strengths_of(&edges, 1000, directed);
            assert!(dense.iter().eq(sparse.iter()));
            assert!(!dense.is_empty() && edges.len() >= 9);
        }
    }
}
