//! The private figures that a shard reports.

use std::time::Duration;

use crate::engine::AdmissionCounts;
use crate::graph::Rejection;

/// What became of some input records. These are exact counts, and so private.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct RecordCounts {
    /// Of the records that held a valid event.
    pub events: AdmissionCounts,
    pub tombstones: u64,
    /// Those that do not meet `where`.
    pub filtered: u64,
    /// In the order of [`Rejection::ALL`].
    pub rejected: [u64; Rejection::ALL.len()],
}

impl RecordCounts {
    pub fn rejected_total(&self) -> u64 {
        self.rejected.iter().sum()
    }

    /// The records that were skipped or rejected.
    pub fn unaccepted(&self) -> u64 {
        self.rejected_total() + self.events.skipped() + self.tombstones + self.filtered
    }

    /// Why most of those were, with the settings to check.
    pub fn commonest_cause(&self) -> String {
        let check_times = "check time in fields, timezone and time_format";
        let mut causes = vec![
            (
                self.events.before_start,
                format!("its time is before start; {check_times}"),
            ),
            (
                self.events.after_end,
                format!("its time is after end; {check_times}"),
            ),
            (
                self.events.period_closed,
                format!("its allowance_period had closed; {check_times}, and grace"),
            ),
            (
                self.tombstones,
                "it is a tombstone, with no value".to_owned(),
            ),
            (self.filtered, "it does not meet where".to_owned()),
        ];
        for (rejection, count) in Rejection::ALL.into_iter().zip(self.rejected) {
            let advice = match rejection {
                Rejection::EmptyLabel | Rejection::NoContributor => {
                    "; check that fields names what the records hold"
                }
                _ => "",
            };
            causes.push((count, format!("{rejection}{advice}")));
        }
        causes
            .into_iter()
            .max()
            .map(|(_, cause)| cause)
            .unwrap_or_default()
    }
}

impl std::ops::AddAssign for RecordCounts {
    fn add_assign(&mut self, other: Self) {
        self.events += other.events;
        self.tombstones += other.tombstones;
        self.filtered += other.filtered;
        for (count, more) in self.rejected.iter_mut().zip(other.rejected) {
            *count += more;
        }
    }
}

/// Input offsets that have not been read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lag {
    pub records: i64,
    /// Of those, the ones behind an open transaction.
    pub held_back: i64,
}

/// What closing some rounds took, and the size of the tree after them. It follows the exact sums,
/// and so is private.
#[derive(Clone, Copy, Default)]
pub(crate) struct CloseWork {
    pub slowest_round: Duration,
    pub entries_processed: u64,
    /// By contributor bounds, in the rounds that had not been published before.
    pub weight_dropped: f64,
    pub tree_entries: usize,
    pub tree_bytes: usize,
}

/// One transaction that has committed.
pub(crate) struct Commit {
    pub took: Duration,
    /// To the state topic.
    pub bytes_written: usize,
    /// The size of the live state after it.
    pub state_bytes: usize,
}
