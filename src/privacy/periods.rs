//! When contributors' allowances renew. An event's period depends on its own time alone.

use crate::graph::{Schedule, Time};

#[derive(Clone, Copy)]
pub(crate) enum Periods {
    /// There is one, which never ends.
    ForLife,
    /// Each has this many rounds.
    Rounds(u64),
    /// Each has the rounds that begin in it, as a month has its days.
    OfRounds { rounds: Schedule, periods: Schedule },
    /// Each round is cut into several, from its own start, as a month is into days.
    InRounds { rounds: Schedule, periods: Schedule },
}

impl Periods {
    /// The same for two rounds exactly if they share an allowance, and greater for a later one.
    pub fn of_round(self, round: u64) -> u64 {
        match self {
            Self::ForLife => 0,
            Self::Rounds(rounds) => (round - 1) / rounds,
            Self::OfRounds { rounds, periods } => periods.ended_by(rounds.end_of(round - 1)),
            Self::InRounds { .. } => round,
        }
    }

    /// Which of its round's periods has this time. An earlier time is in the first.
    pub fn in_round(self, round: u64, time: Time) -> u64 {
        let Self::InRounds { rounds, periods } = self else {
            return 0;
        };
        let start = rounds.end_of(round - 1);
        Schedule { start, ..periods }.ended_by(time)
    }

    /// Whether no period ends inside a round that it did not begin in, as a local day does among rounds
    /// of six hours once the clocks have changed.
    pub fn line_up(self) -> bool {
        let Self::OfRounds { rounds, periods } = self else {
            return true;
        };
        let ends_a_round = |period| {
            let end = periods.end_of(period);
            rounds.end_of(rounds.ended_by(end)) == end
        };
        // From one change of the clocks to the next, periods end whole days apart.
        periods.zone.changes().iter().all(|change| {
            let ended = periods.ended_by(change.from);
            (ended..=ended + 2).all(ends_a_round)
        })
    }

    pub fn end_with(self, round: u64) -> bool {
        self.of_round(round + 1) > self.of_round(round)
    }
}
