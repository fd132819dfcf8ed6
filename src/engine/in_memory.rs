//! Both halves of a shard on one thread, for the library and for `replay`.

use super::{Admission, Intake, Releaser, Stream};
use crate::graph::{Event, GridWeight, Interner, Rejection, Time};
use crate::mechanism::{Coverage, Release, StateAdditions};
use crate::privacy::{Key, SettingError};

/// One shard of a stream, in memory: events in, a private graph out after any round.
///
/// A second engine over the same events spends the budget again. So a program that restarts must
/// [`save`](Self::save) its engine, and [`restore`](Self::restore) it.
///
/// ```
/// use hushgraph::{Clock, Engine, Event, Key, Privacy, Stream};
///
/// let stream = Stream::new("calls", Privacy::new(1.0), Clock::Events(1000));
/// let mut engine = Engine::new(stream, Key::generate())?;
/// for _ in 0..1000 {
///     engine.push(&Event::new("ada", "grace"))?;
/// }
/// engine.close_round();
///
/// let release = engine.release().expect("a round has closed");
/// assert!((release.edges()[0].weight - 1000.0).abs() < 10.0 * release.edge_stderr().unwrap());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Engine {
    pub(super) intake: Intake,
    pub(super) releaser: Releaser,
    /// The releaser's count of entries processed, when labels were last forgotten.
    pub(super) work_at_forgetting: u64,
    /// For saving.
    pub(super) key: Key,
    /// How many closed rounds have been stored. `None` for an engine that is not saved.
    pub(super) rounds_saved: Option<u64>,
}

impl Engine {
    /// An engine with no round closed.
    pub fn new(stream: Stream, key: Key) -> Result<Self, SettingError> {
        Self::with_labels(stream, &key, Interner::default())
    }

    /// `interner` holds the labels of an engine that is being restored.
    pub(super) fn with_labels(
        stream: Stream,
        key: &Key,
        mut interner: Interner,
    ) -> Result<Self, SettingError> {
        let curator = stream.new_curator(key, &mut interner)?;
        Ok(Self {
            intake: Intake::new(&stream, interner),
            releaser: Releaser::new(stream, curator),
            work_at_forgetting: 0,
            key: key.copy(),
            rounds_saved: None,
        })
    }

    /// Adds an event to its round. One with no time, or for a closed round, joins the earliest
    /// open round. One whose allowance period has closed is skipped.
    #[inline]
    pub fn push(&mut self, event: &Event<'_>) -> Result<Admission, Rejection> {
        self.intake.push(event)
    }

    /// Adds several events like this one, whose weights came to `steps` on the grid. There must be no
    /// contributor bounds.
    pub(crate) fn push_sum(
        &mut self,
        event: &Event<'_>,
        steps: i64,
    ) -> Result<Admission, Rejection> {
        let was_capped = false;
        self.intake
            .push_weighed(event, GridWeight { steps, was_capped })
    }

    /// How many rounds have closed.
    pub fn rounds_closed(&self) -> u64 {
        self.intake.closed
    }

    /// How many rounds have ended by `now`, or are full. Never pass a time taken from an event:
    /// one event could then move others between rounds.
    pub fn rounds_ended(&self, now: Time) -> u64 {
        self.intake.rounds_ended(now)
    }

    /// Closes the earliest open round.
    pub fn close_round(&mut self) {
        self.close_next();

        let shape = self.releaser.tree().shape();
        let round = self.rounds_closed();
        if shape.eras_left_behind(round) > shape.eras_left_behind(round - 1) {
            self.forget_labels();
        }
    }

    /// It reads all the open rounds, so it waits while they hold more than its work has paid for.
    /// That happens when events are pushed many eras ahead.
    pub(super) fn forget_labels(&mut self) {
        let work = self.releaser.entries_processed();
        let paid_for = (work - self.work_at_forgetting) as usize;
        if self.intake.holds_at_most(paid_for) {
            let renumbering = self
                .releaser
                .curator
                .forget_labels(self.intake.used_labels());
            self.intake.renumber(&renumbering);
            self.work_at_forgetting = work;
        }
    }

    pub(super) fn close_next(&mut self) -> StateAdditions {
        let input = self.intake.close_next();
        let new_labels = self.intake.labels().since(self.releaser.labels_known());
        self.releaser.close_round(new_labels, input)
    }

    /// The whole private graph as of the last closed round, if there is one. Asking again gives the
    /// same graph, and not asking saves the work.
    ///
    /// Once an engine has been saved or restored, it gives none until that round has been saved.
    pub fn release(&mut self) -> Option<Release<'_>> {
        let round = self.rounds_closed();
        let is_unsaved = self.rounds_saved.is_some_and(|saved| saved < round);
        if round == 0 || is_unsaved {
            return None;
        }
        Some(self.releaser.snapshot())
    }

    /// The exact weight that contributor bounds have dropped, which is private.
    pub(crate) fn weight_dropped(&self) -> f64 {
        self.releaser.weight_dropped()
    }

    /// For the last closed round, whose release lists these edges, by category and labels.
    pub(crate) fn coverage<'a>(
        &self,
        listed: impl Iterator<Item = (&'a [String], (&'a str, &'a str))>,
    ) -> Coverage {
        let edges = listed.filter_map(|(category, pair)| self.intake.find_edge(category, pair));
        self.releaser.curator.coverage(edges)
    }

    /// The exact weight in the closed rounds, which is private.
    pub(crate) fn weight_counted(&self) -> f64 {
        self.releaser.curator.weight_counted()
    }
}
