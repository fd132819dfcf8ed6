//! What `handover` stores besides the tree: each opening, with its round.

use super::Handover;
use super::snapshot::StrengthSlots;
use crate::graph::IdMap;
use crate::mechanism::context::Context;
use crate::mechanism::continual::MechanismState;
use crate::mechanism::discoveries::Discoveries;
use crate::mechanism::tree::Tree;

impl MechanismState for Handover {
    fn restore(&mut self, tree: &Tree, discovered: &Discoveries, _context: &Context) {
        for family in self.families() {
            for &opening in &discovered.openings {
                if family.has(opening.counter) {
                    family.counters.hand_over(opening);
                }
            }
            family.counters.read_totals(tree);
        }
        self.measures.follow(&self.edges.counters, tree);
    }

    fn discovered(&self) -> Discoveries {
        let families = std::iter::once(&self.edges)
            .chain(&self.strengths)
            .chain(&self.group_pairs);
        Discoveries {
            counters: Vec::new(),
            openings: families
                .flat_map(|family| family.counters.openings())
                .collect(),
        }
    }

    fn map_ids(&mut self, map: &mut IdMap<'_>) {
        self.strength_slots = StrengthSlots::default();
        for family in self.families() {
            family.map_ids(map);
        }
        for counters in &mut self.measures.0 {
            counters.published.map_ids(map);
        }
    }
}
