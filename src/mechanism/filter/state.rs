//! What `filter` stores. All that it has published follows from the tree and the key.

use super::{Filter, FilteredNode};
use crate::graph::IdMap;
use crate::mechanism::context::Context;
use crate::mechanism::continual::MechanismState;
use crate::mechanism::discoveries::Discoveries;
use crate::mechanism::tree::Tree;

impl MechanismState for Filter {
    fn restore(&mut self, tree: &Tree, _discovered: &Discoveries, context: &Context) {
        for (id, node) in tree.nodes() {
            let is_already_filtered = id.level >= self.calibration.height;
            if is_already_filtered {
                self.add_to_totals(node);
            } else {
                let sums = self.filter(id, node, context);
                self.add_to_totals(&sums);
                self.filtered.push(FilteredNode {
                    level: id.level,
                    sums,
                });
            }
        }
    }

    fn map_ids(&mut self, map: &mut IdMap<'_>) {
        for node in &mut self.filtered {
            node.sums.map_ids(map);
        }
        self.published.map_ids(map);
    }
}
