//! The curator: in differential privacy, the trusted party that holds the exact data. This one
//! holds a shard's exact sums, takes in rounds and gives out releases.

use super::context::Context;
use super::continual::{ContinualMechanism, Start};
use super::discoveries::Discoveries;
use super::levels::IndexedLevel;
use super::public_lists::PublicLists;
use super::release::{Header, Release};
use super::tree::Tree;
use crate::graph::{Counter, Grid, IdMap, Labels, Renumbering, RoundInput, UsedLabels};
use crate::privacy::{Allowances, KeptEvents, Key, Noise, Periods, Privacy, Spelling, Spent};

/// What closing rounds has added to the state that the tree does not hold.
#[derive(Default)]
pub(crate) struct StateAdditions {
    pub discovered: Discoveries,
    /// The events that were counted against contributors' allowances.
    pub spent: Vec<Spent>,
    /// A period has ended, so `spent` replaces all that was spent before.
    pub renews_allowances: bool,
}

impl StateAdditions {
    pub fn append(&mut self, mut later: Self) {
        self.discovered.append(later.discovered);
        if later.renews_allowances {
            self.spent = Vec::new();
            self.renews_allowances = true;
        }
        self.spent.append(&mut later.spent);
    }
}

/// The exact weight that was counted in the rounds of a release, which is private.
#[derive(Clone, Copy, Default)]
pub(crate) struct Coverage {
    pub all: f64,
    /// The part that is on edges which the release does not list.
    pub unlisted: f64,
}

impl Coverage {
    pub(super) fn of(grid: Grid, all_steps: i128, listed_steps: i128) -> Self {
        Self {
            all: grid.weight(all_steps as f64),
            unlisted: grid.weight((all_steps - listed_steps).max(0) as f64),
        }
    }
}

/// One shard's exact sums and its mechanism. Given the same key and the same inputs again, it makes
/// the same releases.
pub(crate) struct Curator {
    context: Context,
    tree: Tree,
    /// `None` without contributor bounds.
    allowances: Option<Allowances>,
    periods: Periods,
    mechanism: Box<dyn ContinualMechanism>,
    steps_counted: i128,
    steps_dropped: i128,
}

impl Curator {
    /// What is in the public lists is published from round 1. `labels` must have its labels.
    pub fn new(
        privacy: &Privacy,
        calibration: &dyn Start,
        directed: bool,
        public: PublicLists,
        labels: &Labels,
        key: &Key,
    ) -> Self {
        assert!(
            privacy.by.is_empty() || (public.known_edges.is_empty() && public.vertices.is_empty()),
            "nothing is known in a category"
        );
        let mut context = Context {
            labels: Labels::default(),
            noise: Noise::new(key, directed),
            grid: privacy.grid(),
            directed,
            has_marked_labels: privacy.marks_labels(),
            levels: IndexedLevel::all_of(privacy, directed),
            listed_vertices: public.vertices,
        };
        context.learn(labels.since(0));
        Self {
            tree: Tree::new(calibration.shape()),
            allowances: privacy.allowance().map(Allowances::new),
            periods: Periods::ForLife,
            mechanism: calibration.start(&public.known_edges, &context),
            context,
            steps_counted: 0,
            steps_dropped: 0,
        }
    }

    /// Its contributors' allowances are otherwise for life.
    pub fn renewing(self, periods: Periods) -> Self {
        Self { periods, ..self }
    }

    /// Takes in the labels with the next ids.
    pub fn learn<'a>(&mut self, labels: impl Iterator<Item = &'a str>) {
        self.context.learn(labels);
    }

    pub fn labels(&self) -> &Labels {
        &self.context.labels
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// Puts a new curator where another stood, from its tree and all its additions to the state.
    pub fn restore(&mut self, tree: Tree, additions: &StateAdditions) {
        assert_eq!(self.tree.round(), 0, "only a new curator is restored");
        self.tree = tree;
        self.mechanism
            .restore(&self.tree, &additions.discovered, &self.context);

        if let Some(allowances) = &mut self.allowances {
            for &Spent { contributor, edge } in &additions.spent {
                allowances.spend(contributor, edge);
            }
        }
    }

    /// Closes the next round.
    pub fn close(&mut self, input: RoundInput) -> StateAdditions {
        let KeptEvents {
            sums: leaf,
            spent,
            dropped_steps,
        } = self.apply_bounds(input);
        self.steps_dropped += dropped_steps;
        self.steps_counted += leaf.total();

        let discovered = self.mechanism.close(&mut self.tree, leaf, &self.context);
        let renews_allowances = self.renew_allowances_if_due();
        StateAdditions {
            discovered,
            spent: if renews_allowances { Vec::new() } else { spent },
            renews_allowances,
        }
    }

    /// Makes the next round's release quicker, and changes none.
    pub fn work_ahead(&mut self) {
        self.mechanism.work_ahead(&self.tree, &self.context);
    }

    /// Returns whether the round that has just closed ended a period.
    fn renew_allowances_if_due(&mut self) -> bool {
        let ends_period = self.periods.end_with(self.tree.round());
        if ends_period && let Some(allowances) = &mut self.allowances {
            allowances.renew();
        }
        ends_period
    }

    /// Without contributor bounds, every event is kept and nothing is spent.
    fn apply_bounds(&mut self, input: RoundInput) -> KeptEvents {
        let Some(allowances) = &mut self.allowances else {
            return KeptEvents {
                sums: input.sums,
                spent: Vec::new(),
                dropped_steps: 0,
            };
        };
        let round = self.tree.round() + 1;
        let spelling = Spelling {
            labels: &self.context.labels,
            directed: self.context.directed,
            are_marked: self.context.has_marked_labels,
        };
        allowances.admit(input.contributions, spelling, |time| {
            self.periods.in_round(round, time)
        })
    }

    /// Forgets each label that neither this curator nor `used` has a use for, which changes no
    /// release. Whatever else holds ids must then be renumbered in the same way.
    pub fn forget_labels(&mut self, mut used: UsedLabels) -> Renumbering {
        self.map_ids(&mut used.marker());
        for level in &self.context.levels {
            level.mark_used(&mut used);
        }
        let renumbering = used.renumber();
        self.map_ids(&mut renumbering.mapper());

        self.context.labels = renumbering.keep(self.context.labels.since(0)).collect();
        self.context.noise.renumber(&renumbering);
        for level in &mut self.context.levels {
            level.relearn(&self.context.labels);
        }
        renumbering
    }

    fn map_ids(&mut self, map: &mut IdMap<'_>) {
        self.tree.map_ids(map);
        self.mechanism.map_ids(map);
        if let Some(allowances) = &mut self.allowances {
            allowances.map_ids(map);
        }
        for vertex in &mut self.context.listed_vertices {
            *vertex = map(*vertex);
        }
    }

    /// All that [`Self::restore`] needs besides the tree.
    pub fn whole_state(&self) -> StateAdditions {
        StateAdditions {
            discovered: self.mechanism.discovered(),
            spent: self
                .allowances
                .as_ref()
                .map(Allowances::spent)
                .unwrap_or_default(),
            renews_allowances: false,
        }
    }

    /// The whole graph at the last closed round.
    pub fn snapshot(&mut self, header: Header) -> Release<'_> {
        self.assert_last_closed(&header);
        self.mechanism.snapshot(header, &self.context)
    }

    /// The same in parts, of which the last is returned. The earlier ones have only edges.
    pub fn snapshot_in_parts<'a>(
        &'a mut self,
        header: Header,
        take_part: &mut dyn FnMut(&Release<'a>),
    ) -> Release<'a> {
        self.assert_last_closed(&header);
        self.mechanism
            .snapshot_in_parts(header, &self.context, take_part)
    }

    fn assert_last_closed(&self, header: &Header) {
        assert!(
            header.round == self.tree.round() && header.round > 0,
            "only the last closed round"
        );
    }

    /// What the last round changed. `None` for a mechanism under which every weight changes.
    pub fn delta(&self, header: Header) -> Option<Release<'_>> {
        self.mechanism.delta(header, &self.context)
    }

    /// How many edges a snapshot has, for a mechanism that has deltas.
    pub fn snapshot_size(&self) -> Option<usize> {
        self.mechanism.snapshot_size()
    }

    /// The exact weight that got past the caps and bounds in the rounds that this curator closed.
    pub fn weight_counted(&self) -> f64 {
        self.context.grid.weight(self.steps_counted as f64)
    }

    /// The exact size of the weights that bounds dropped in those rounds.
    pub fn weight_dropped(&self) -> f64 {
        self.context.grid.weight(self.steps_dropped as f64)
    }

    /// How the weight that the last round's release covers is divided. It is only right for a
    /// curator that has closed every round itself.
    pub fn coverage(&self, listed_edges: impl Iterator<Item = Counter>) -> Coverage {
        let mut listed: i128 = listed_edges.map(|edge| self.tree.total(edge)).sum();
        let mut all = 0;
        if self.tree.shape().window.is_some() {
            for leaf in self.tree.leaves_after(0) {
                all += leaf.sums.total();
            }
        } else {
            all = self.steps_counted;
            listed += self.mechanism.steps_taken_from_tree();
        }
        Coverage::of(self.context.grid, all, listed)
    }

    /// Entries merged, plus entries filtered or considered for discovery.
    pub fn entries_processed(&self) -> u64 {
        self.tree.entries_merged() + self.mechanism.entries_processed()
    }
}
