//! A one-off release by a mechanism for streams: a stream of one round.

use super::whole_graph::WholeGraph;
use crate::graph::{Contribution, Counter};
use crate::mechanism::{Calibrated, Coverage, Curator, Header, PublicLists, Release};
use crate::privacy::{EdgeChoice, Key, Privacy, SettingError, TreeShape};

const HORIZON: u64 = 1;

/// Its settings, and the curator of its last release.
pub(super) struct SingleRound {
    calibration: Calibrated,
    public: PublicLists,
    /// A release borrows its labels from here.
    curator: Option<Curator>,
    /// By contributor bounds, in that release.
    pub steps_dropped: i128,
}

impl SingleRound {
    pub fn new(privacy: &Privacy, public: PublicLists) -> Result<Self, SettingError> {
        Ok(Self {
            calibration: privacy.calibrate(TreeShape::new(HORIZON, None)?)?,
            public,
            curator: None,
            steps_dropped: 0,
        })
    }

    pub fn release(&mut self, graph: WholeGraph<'_>, key: &Key) -> Release<'_> {
        let WholeGraph {
            privacy,
            directed,
            labels,
            input,
        } = graph;
        let mut input = input.clone();
        if let Some(allowance) = privacy.allowance() {
            // What is kept is within the bounds, so the curator's own allowances drop no more.
            let choice = EdgeChoice::new(key, allowance, labels, directed);
            let offered_steps = Contribution::size_of_all(&input.contributions);
            input.contributions = choice.keep(input.contributions);
            self.steps_dropped = offered_steps - Contribution::size_of_all(&input.contributions);
        }

        let public = self.public.clone();
        let curator = Curator::new(privacy, &*self.calibration, directed, public, labels, key);
        let curator = self.curator.insert(curator);

        curator.close(input);
        curator.snapshot(Header::of_one_off(privacy, directed))
    }

    pub fn coverage(&self, listed_edges: impl Iterator<Item = Counter>) -> Coverage {
        let curator = self.curator.as_ref();
        curator.map_or_else(Coverage::default, |curator| curator.coverage(listed_edges))
    }

    /// The exact weight that got past the caps and bounds in the last release.
    pub fn weight_counted(&self) -> f64 {
        self.curator.as_ref().map_or(0.0, Curator::weight_counted)
    }
}
