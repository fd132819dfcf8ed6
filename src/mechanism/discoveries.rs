//! What a mechanism has found that the tree does not show, and that must therefore be stored.

use crate::graph::Counter;

#[derive(Default)]
pub(crate) struct Discoveries {
    /// The counters that `tracking` has published.
    pub counters: Vec<Counter>,
    /// The counters that `handover` has handed over.
    pub openings: Vec<Opening>,
}

/// The firing of a watch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Opening {
    pub counter: Counter,
    pub round: u64,
    /// The noisy weight of all that the watch had taken, less any lean.
    pub steps: i128,
}

impl Discoveries {
    pub fn append(&mut self, mut later: Self) {
        self.counters.append(&mut later.counters);
        self.openings.append(&mut later.openings);
    }
}
