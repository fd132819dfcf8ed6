//! What `tracking` stores besides the tree: the counters that it has discovered.

use super::Tracking;
use super::counter_set::CounterSet;
use crate::graph::IdMap;
use crate::mechanism::context::Context;
use crate::mechanism::continual::MechanismState;
use crate::mechanism::discoveries::Discoveries;
use crate::mechanism::tree::Tree;

impl MechanismState for Tracking {
    fn restore(&mut self, tree: &Tree, discovered: &Discoveries, context: &Context) {
        for &counter in &discovered.counters {
            if let Some(set) = self.counter_set_of(counter) {
                set.publish(counter);
            }
        }
        for set in self.counter_sets() {
            set.read_all_totals(tree);
        }
        if let Some(group_pairs) = &mut self.group_pairs {
            for run in tree.released_runs() {
                group_pairs.add(run, context);
            }
        }
    }

    fn discovered(&self) -> Discoveries {
        let strengths = self.strengths.iter().flat_map(CounterSet::discovered);
        let counters = self.edges.discovered().iter().chain(strengths);
        Discoveries {
            counters: counters.copied().collect(),
            openings: Vec::new(),
        }
    }

    fn map_ids(&mut self, map: &mut IdMap<'_>) {
        for set in self.counter_sets() {
            set.map_ids(map);
        }
    }
}
