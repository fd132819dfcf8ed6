//! Notices times that were read as Unix times, and were hardly meant so.

use crate::graph::Time;
use crate::message::TimeReader;
use crate::message::values::compact_format_of;

const MICROS_PER_DAY: i64 = 86_400_000_000;
/// One true Unix time in a hundred of the 2030s spells a date, so it takes most of this many.
const SAMPLE_TIMES: u32 = 100;

/// What the times so far have been like.
pub(crate) struct TimeHints {
    /// Whether every time is in the first day of 1970. `None` before the first.
    are_tiny: Option<bool>,
    /// How many times have been checked for spelling a date, and how many are to be.
    sampled: u32,
    sample_size: u32,
    /// The format of each time of the sample that does.
    compact_formats: Vec<&'static str>,
}

impl TimeHints {
    pub fn new(times: &TimeReader) -> Self {
        Self {
            are_tiny: times.has_format().then_some(false),
            sampled: 0,
            sample_size: if times.has_format() { 0 } else { SAMPLE_TIMES },
            compact_formats: Vec::new(),
        }
    }

    #[inline]
    pub fn see(&mut self, time: Time) {
        if self.are_tiny != Some(false) {
            self.are_tiny = Some((0..MICROS_PER_DAY).contains(&time.unix_micros()));
        }
        if self.sampled < self.sample_size {
            self.sample(time);
        }
    }

    #[cold]
    fn sample(&mut self, time: Time) {
        self.sampled += 1;
        self.compact_formats.extend(compact_format_of(time));
    }

    /// Takes in what some later times were like.
    pub fn absorb(&mut self, mut later: Self) {
        if self.are_tiny != Some(false) {
            self.are_tiny = later.are_tiny.or(self.are_tiny);
        }
        if self.sampled < self.sample_size {
            self.sampled += later.sampled;
            self.compact_formats.append(&mut later.compact_formats);
        }
    }

    pub fn warning(&self) -> Option<String> {
        if self.are_tiny == Some(true) {
            return Some(
                "every time is in the first day of 1970, since a number is read as Unix seconds; if \
                 they are years, give --time-format %Y"
                    .into(),
            );
        }

        let format = self.compact_formats.first()?;

        let are_mostly_compact = 2 * self.compact_formats.len() > self.sampled as usize;
        are_mostly_compact.then(|| {
            format!(
                "the times were read as Unix times, but their digits spell dates; if they are \
                 dates, give --time-format {format}"
            )
        })
    }
}
