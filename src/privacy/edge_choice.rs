//! Which events a contributor keeps in a one-off release, whose rows need no time.
//!
//! Taking edges in the order of their labels would favour some labels, so they are taken in the
//! order of a keyed hash. That depends on the contributor's own events and the key alone.

use zeroize::Zeroizing;

use super::key::Key;
use super::settings::Allowance;
use crate::graph::{Contribution, Labels};

/// Applies contributor bounds to all of a file's events at once.
pub(crate) struct EdgeChoice<'a> {
    key: Zeroizing<[u8; 32]>,
    allowance: Allowance,
    labels: &'a Labels,
    directed: bool,
}

impl<'a> EdgeChoice<'a> {
    pub fn new(key: &Key, allowance: Allowance, labels: &'a Labels, directed: bool) -> Self {
        Self {
            key: key.derive("hushgraph v1 choice of edges"),
            allowance,
            labels,
            directed,
        }
    }

    /// Each contributor's first rows on each of their chosen edges. `events` are in the file's
    /// order.
    pub fn keep(&self, events: Vec<Contribution>) -> Vec<Contribution> {
        if events.iter().any(Contribution::is_measure) {
            return self.keep_of(Contribution::events_in(&events).collect());
        }
        self.keep_of(events)
    }

    /// Each event is its own contribution, and then its measures'.
    fn keep_of<E: AsRef<[Contribution]>>(&self, mut events: Vec<E>) -> Vec<Contribution> {
        let own_part = |event: &E| event.as_ref()[0];
        let allowance = self.allowance;
        // The sort is stable, so the rows on one edge stay in order.
        events.sort_by_key(|event| (own_part(event).contributor, own_part(event).edge));

        let mut kept = Vec::new();
        for own in events.chunk_by(|a, b| own_part(a).contributor == own_part(b).contributor) {
            let mut edges: Vec<_> = own
                .chunk_by(|a, b| own_part(a).edge == own_part(b).edge)
                .collect();
            let may_drop_an_edge =
                edges.len() > allowance.edges || own.len() as u64 > allowance.events;
            if may_drop_an_edge {
                edges.sort_by_cached_key(|rows| self.rank(&own_part(&rows[0])));
                edges.truncate(allowance.edges);
            }
            let first_rows = edges
                .into_iter()
                .flat_map(|rows| rows.iter().take(allowance.events_per_edge as usize));
            kept.extend(
                first_rows
                    .take(allowance.events as usize)
                    .flat_map(E::as_ref),
            );
        }
        kept
    }

    /// It hashes text, because ids depend on other contributors' rows.
    fn rank(&self, event: &Contribution) -> [u8; 32] {
        let (source, target) = event.edge.names(self.labels, self.directed);
        let mut hasher = blake3::Hasher::new_keyed(&self.key);
        for label in [&self.labels[event.contributor], source, target] {
            hasher.update(&(label.len() as u64).to_le_bytes());
            hasher.update(label.as_bytes());
        }
        hasher.finalize().into()
    }
}
