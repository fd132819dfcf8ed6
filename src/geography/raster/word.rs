//! The zones of some squares that are side by side, in sixteen bytes.

pub(super) const WORD_SQUARES: usize = u64::BITS as usize;
/// A word has room for the answers of this many runs.
const WORD_RUNS: usize = 4;

/// A *run* is some untouched squares that are side by side. They are all in one zone, or in none.
#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    /// A bit for each square that a border touches, or that is given up. The westernmost is lowest.
    pub touched: u64,
    /// For each run, from the west.
    answers: [Answer; WORD_RUNS],
}

impl Word {
    /// Gives up the shortest runs, until there is room for the others' answers. It must come before any
    /// use of those.
    pub fn keep_longest_runs(&mut self) {
        while self.runs().count() > WORD_RUNS {
            let shortest = self.runs().min_by_key(|run| run.count_ones());
            self.touched |= shortest.expect("there are some");
        }
    }

    /// Asks `answer_for` about each unsettled run, by its squares.
    #[inline]
    pub fn settle(&mut self, answer_for: impl Fn(u64) -> Answer) {
        for (run, answer) in self.runs().zip(&mut self.answers) {
            if *answer == Answer::UNSETTLED {
                *answer = answer_for(run);
            }
        }
    }

    #[inline]
    pub fn is_settled(self) -> bool {
        self.runs()
            .zip(self.answers)
            .all(|(_, answer)| answer != Answer::UNSETTLED)
    }

    /// The squares of each run, from the west.
    #[inline]
    fn runs(self) -> impl Iterator<Item = u64> {
        let mut rest = !self.touched;
        std::iter::from_fn(move || {
            let lowest = rest & rest.wrapping_neg();
            // The carry goes through the first run, and clears it.
            let run = rest & !rest.wrapping_add(lowest);
            rest ^= run;
            (run != 0).then_some(run)
        })
    }

    #[inline]
    pub fn answer_at(self, square: u32) -> Answer {
        if (self.touched >> square) & 1 == 1 {
            return Answer::UNSETTLED;
        }
        let run_starts = !self.touched & (self.touched << 1 | 1);
        let starts_so_far = run_starts << (u64::BITS - 1 - square);
        let run = starts_so_far.count_ones() as usize - 1;
        self.answers[run]
    }

    /// The answer of the first of these squares that is untouched.
    pub fn answer_among(self, squares: u64) -> Answer {
        match squares & !self.touched {
            0 => Answer::UNSETTLED,
            untouched => self.answer_at(untouched.trailing_zeros()),
        }
    }
}

/// What is known of a square's zone.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) struct Answer(u16);

impl Answer {
    /// Each of its points needs a search.
    pub const UNSETTLED: Self = Self(u16::MAX);
    const NO_ZONE: Self = Self(u16::MAX - 1);

    /// A zone that it has no room for stays unsettled.
    pub fn of(zone: Option<u32>) -> Self {
        match zone {
            None => Self::NO_ZONE,
            Some(zone) if zone < Self::NO_ZONE.0.into() => Self(zone as u16),
            Some(_) => Self::UNSETTLED,
        }
    }

    #[inline]
    pub fn zone_or_else(self, search: impl FnOnce() -> Option<u32>) -> Option<u32> {
        match self {
            Self::UNSETTLED => search(),
            Self::NO_ZONE => None,
            Self(zone) => Some(zone.into()),
        }
    }
}

impl Default for Answer {
    fn default() -> Self {
        Self::UNSETTLED
    }
}
