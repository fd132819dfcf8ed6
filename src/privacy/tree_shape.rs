//! The levels of a stream's tree, and the rounds that its releases cover.

use super::setting_error::{SettingError, ensure_setting};

const MAX_HORIZON: u64 = 1 << 32;
/// Discovery goes on in nodes of up to 2⁶ epochs.
const LEVELS_PAST_HORIZON: u32 = 6;
/// With a window it stops at an era, which is 2⁴ epochs.
const LEVELS_TO_AN_ERA: u32 = 4;

/// All that calibration needs to know of a stream's rounds. It is public.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct TreeShape {
    /// The number of rounds that the noise is tuned for.
    pub horizon: u64,
    /// H: the level of an epoch's root.
    pub height: u32,
    /// W: how many of the last rounds a release covers. `None` is all of them.
    pub window: Option<u64>,
}

impl TreeShape {
    pub fn new(horizon: u64, window: Option<u64>) -> Result<Self, SettingError> {
        if let Some(window) = window {
            ensure_setting!(
                (1..=MAX_HORIZON).contains(&window),
                "window must be from 1 to 4,294,967,296 rounds, not {window}"
            );
            ensure_setting!(
                horizon >= window,
                "horizon must be at least the window, which is {window} rounds, not {horizon}"
            );
        }
        ensure_setting!(
            (1..=MAX_HORIZON).contains(&horizon),
            "horizon must be from 1 to 4,294,967,296 rounds, not {horizon}"
        );
        Ok(Self {
            horizon,
            height: horizon.next_power_of_two().ilog2(),
            window,
        })
    }

    /// The highest level that discovery tests. With a window, a node of this level is an era.
    pub fn top_level(self) -> u32 {
        match self.window {
            Some(_) => self.height + LEVELS_TO_AN_ERA,
            None => self.height + LEVELS_PAST_HORIZON,
        }
    }

    /// The last round before those that the release of `round` covers, or 0.
    pub fn round_before(self, round: u64) -> u64 {
        self.window.map_or(0, |window| round.saturating_sub(window))
    }

    /// The last round before the era of `round`. Without a window there is one era, and this is 0.
    pub fn round_before_era(self, round: u64) -> u64 {
        self.eras_left_behind(round) << self.top_level()
    }

    /// How many times a new era has begun, once this many rounds have closed.
    pub fn eras_left_behind(self, rounds: u64) -> u64 {
        match self.window {
            Some(_) => rounds.saturating_sub(1) >> self.top_level(),
            None => 0,
        }
    }
}
