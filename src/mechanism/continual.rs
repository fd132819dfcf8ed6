//! What a mechanism for streams must give.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::calibration::{Calibration, Shares};
use super::context::Context;
use super::discoveries::Discoveries;
use super::feature::Feature;
use super::noise_model::NoiseModel;
use super::release::{Header, Release};
use super::tree::Tree;
use crate::graph::{Counter, IdMap, Sums};
use crate::privacy::{Privacy, SettingError, TreeShape};

/// All that the rest of the tree knows of a mechanism for streams. Its `mod.rs` has one.
pub(super) struct Definition {
    pub features: &'static [Feature],
    /// The settings have been checked against `features`.
    pub calibrate: fn(&Privacy, TreeShape) -> Result<Calibrated, SettingError>,
    /// Those that it runs best with, if it is not the ones of [`Privacy::new`].
    pub default_shares: Option<fn(&Privacy) -> Shares>,
    /// The settings that only this mechanism stores in a stream's identity.
    pub stored_settings: fn(&Privacy) -> Vec<(&'static str, String)>,
    /// The oldest stored format that can hold its state.
    pub oldest_format: u8,
    pub noise_model: &'static dyn NoiseModel,
}

/// The `stored_settings` of a mechanism with strengths. The spelling is part of the stored format.
pub(super) fn store_vertex_share(privacy: &Privacy) -> Vec<(&'static str, String)> {
    vec![("vertex_share", privacy.vertex_share.to_string())]
}

/// A calibration of any mechanism, from which a curator starts that mechanism.
pub(crate) type Calibrated = Arc<dyn Start>;

pub(crate) trait Start: Calibration + Send + Sync + RefUnwindSafe {
    /// The mechanism before its first round.
    fn start(&self, known_edges: &[Counter], context: &Context) -> Box<dyn ContinualMechanism>;
}

/// What a mechanism holds besides the tree, and how it is restored.
pub(crate) trait MechanismState {
    /// Puts a new mechanism where another stood, from the tree and from all that its
    /// [`ContinualMechanism::close`] returned.
    fn restore(&mut self, tree: &Tree, discovered: &Discoveries, context: &Context);

    /// The counters that are published because they were discovered, and have not been retired.
    fn discovered(&self) -> Discoveries {
        Discoveries::default()
    }

    fn map_ids(&mut self, map: &mut IdMap<'_>);
}

/// A mechanism for continual release: it takes in one round after another, and can release the
/// graph after any of them.
///
/// The marker traits keep the public `Engine`, which holds one, usable across threads and panics.
pub(crate) trait ContinualMechanism:
    MechanismState + Send + Sync + UnwindSafe + RefUnwindSafe
{
    /// Closes the tree's next round, whose exact sums are `leaf`. Returns what it discovered.
    fn close(&mut self, tree: &mut Tree, leaf: Sums, context: &Context) -> Discoveries;

    /// Does now what the next round's release would have to, as far as that needs none of its
    /// events. It changes no release.
    fn work_ahead(&mut self, _tree: &Tree, _context: &Context) {}

    /// The whole graph at the last closed round.
    fn snapshot<'a>(&mut self, header: Header, context: &'a Context) -> Release<'a>;

    /// The same snapshot, for a caller that need not hold all its edges at once. `take_part` is
    /// given them in order, a few at a time. The part that is returned comes last: it has the edges
    /// that remain, and all the rest of the snapshot. It may be the only one.
    fn snapshot_in_parts<'a>(
        &mut self,
        header: Header,
        context: &'a Context,
        _take_part: &mut dyn FnMut(&Release<'a>),
    ) -> Release<'a> {
        self.snapshot(header, context)
    }

    /// What the last round changed. `None` for a mechanism under which every weight changes.
    fn delta<'a>(&self, _header: Header, _context: &'a Context) -> Option<Release<'a>> {
        None
    }

    /// How many edges a snapshot has, for a mechanism that has deltas.
    fn snapshot_size(&self) -> Option<usize> {
        None
    }

    /// The exact weight of published edges that it has taken out of the tree's nodes.
    fn steps_taken_from_tree(&self) -> i128 {
        0
    }

    /// How many entries of the tree's nodes it has filtered or considered for discovery.
    fn entries_processed(&self) -> u64;
}
