//! Sums, events and labels as compact columns, and back. Reading checks everything that the engine
//! relies on, so that no record can make it panic.

use super::proto::{self, Rows};
use crate::graph::{
    Contribution, Counter, CounterKind, LabelId, RoundInput, STEPS_PER_SENSITIVITY, Sums, Time,
};
use crate::mechanism::{Leaf, Opening};
use crate::privacy::Spent;

/// A row takes at most 31 bytes, so a record stays under 512 KiB.
pub(super) const MAX_ROWS: usize = 16_000;
const MAX_LABEL_RECORD_BYTES: usize = 200_000;
/// Far above 2⁶⁴ events of the greatest weight in any real run, and low enough to add up safely.
const MAX_MAGNITUDE: i128 = 1 << 112;
/// Whole weights are multiples of 2¹⁶ steps, so up to this many low bits are left out.
const MAX_SHIFT: u32 = 16;

fn differences(values: impl Iterator<Item = i64>) -> Vec<i64> {
    let mut differences = Vec::with_capacity(values.size_hint().0);
    let mut previous = 0;
    for value in values {
        differences.push(value.wrapping_sub(previous));
        previous = value;
    }
    differences
}

fn running_sums(differences: &[i64]) -> impl Iterator<Item = i64> {
    let mut value = 0i64;
    differences.iter().map(move |&difference| {
        value = value.wrapping_add(difference);
        value
    })
}

pub(super) fn of_labels<'a>(labels: impl Iterator<Item = &'a str>) -> Vec<proto::Labels> {
    let mut records: Vec<proto::Labels> = Vec::new();
    for label in labels {
        if records
            .last()
            .is_none_or(|record| record.text.len() >= MAX_LABEL_RECORD_BYTES)
        {
            records.push(proto::Labels::default());
        }
        let record = records.last_mut().expect("there is one by now");
        record.text.push_str(label);
        record.lengths.push(label.len() as u32);
    }
    records
}

pub(super) fn of_sums(sums: &Sums) -> impl Iterator<Item = Rows> {
    let mut entries = sums.iter();
    std::iter::from_fn(move || {
        let entries: Vec<_> = entries.by_ref().take(MAX_ROWS).collect();
        if entries.is_empty() {
            return None;
        }
        Some(Rows::with_sums(entries.iter().copied()))
    })
}

pub(super) fn of_input(round: u64, input: &RoundInput) -> impl Iterator<Item = Rows> {
    let events = input.contributions.chunks(MAX_ROWS).map(|events| Rows {
        contributors: differences(events.iter().map(|event| event.contributor.into())),
        times: differences(events.iter().map(|event| event.time.unix_micros())),
        ..Rows::with_sums(events.iter().map(|event| (event.edge, event.steps.into())))
    });
    of_sums(&input.sums)
        .chain(events)
        .map(move |rows| Rows { round, ..rows })
}

pub(super) fn of_leaf(leaf: &Leaf) -> impl Iterator<Item = Rows> {
    let round = leaf.round;
    of_sums(&leaf.sums).map(move |rows| Rows { round, ..rows })
}

pub(super) fn of_counters(counters: &[Counter]) -> impl Iterator<Item = Rows> {
    counters
        .chunks(MAX_ROWS)
        .map(|counters| Rows::with_counters(counters.iter().copied()))
}

/// A row of these can take twice the room of any other.
pub(super) fn of_openings(openings: &[Opening]) -> impl Iterator<Item = Rows> {
    openings.chunks(MAX_ROWS / 2).map(|openings| Rows {
        rounds: differences(openings.iter().map(|opening| opening.round as i64)),
        ..Rows::with_sums(
            openings
                .iter()
                .map(|opening| (opening.counter, opening.steps)),
        )
    })
}

pub(super) fn of_spent(spent: &[Spent]) -> impl Iterator<Item = Rows> {
    spent.chunks(MAX_ROWS).map(|spent| Rows {
        contributors: differences(spent.iter().map(|spent| spent.contributor.into())),
        ..Rows::with_counters(spent.iter().map(|spent| spent.edge))
    })
}

/// The readers return `None` for rows that a writer could not have made, given `labels` labels.
impl Rows {
    fn with_counters(counters: impl Iterator<Item = Counter>) -> Self {
        Self {
            counters: differences(counters.map(|counter| counter.bits() as i64)),
            ..Self::default()
        }
    }

    fn with_sums(entries: impl Iterator<Item = (Counter, i128)> + Clone) -> Self {
        let signs = entries.clone().map(|(_, sum)| sum < 0);
        let has_negative = signs.clone().any(|is_negative| is_negative);
        let sums = entries.clone().map(|(_, sum)| sum.unsigned_abs());
        let any_bits = sums.clone().fold(0, |bits, sum| bits | sum);
        let sum_shift = any_bits.trailing_zeros().min(MAX_SHIFT);
        let needs_highs = (any_bits >> sum_shift) > u64::MAX.into();
        let column = |shift: u32| sums.clone().map(|sum| (sum >> shift) as u64).collect();
        Self {
            sum_lows: column(sum_shift),
            sum_highs: if needs_highs {
                column(sum_shift + 64)
            } else {
                Vec::new()
            },
            sum_shift,
            negative: if has_negative {
                signs.collect()
            } else {
                Vec::new()
            },
            ..Self::with_counters(entries.map(|(counter, _)| counter))
        }
    }

    pub(super) fn read_counters(&self, labels: usize) -> Option<Vec<Counter>> {
        let counter = |bits: i64| Counter::from_bits(bits as u64);
        let counters: Vec<_> = running_sums(&self.counters).map(counter).collect();
        let has_labels = |&counter: &Counter| {
            let mut are_known = true;
            counter.map_ids(&mut |id| {
                are_known &= (id as usize) < labels;
                id
            });
            are_known
        };
        counters.iter().all(has_labels).then_some(counters)
    }

    pub(super) fn read_input(&self, labels: usize) -> Option<RoundInput> {
        let edges = self.read_counters(labels)?;
        let is_of_events = |counter: &Counter| {
            matches!(counter.kind(), CounterKind::Edge | CounterKind::Measure(_))
        };
        if !edges.iter().all(is_of_events) {
            return None;
        }
        let mut input = RoundInput::default();
        if self.contributors.is_empty() {
            let mut reader = SumsReader::default();
            reader.append(self, labels)?;
            input.sums = reader.sums;
        } else {
            input.contributions = self.read_contributions(labels)?;
        }
        Some(input)
    }

    fn read_contributions(&self, labels: usize) -> Option<Vec<Contribution>> {
        if self.times.len() != self.counters.len() {
            return None;
        }
        let mut times = running_sums(&self.times);
        let mut contributions = Vec::new();
        for (Spent { contributor, edge }, steps) in
            self.read_spent(labels)?.into_iter().zip(self.sums()?)
        {
            if steps.abs() > STEPS_PER_SENSITIVITY.into() {
                return None;
            }
            let time = Time::from_unix_micros(times.next()?)?;
            contributions.push(Contribution {
                contributor,
                time,
                edge,
                steps: steps as i32,
            });
        }
        Some(contributions)
    }

    pub(super) fn read_openings(&self, labels: usize, last_round: u64) -> Option<Vec<Opening>> {
        if self.rounds.len() != self.counters.len() {
            return None;
        }
        let mut rounds = running_sums(&self.rounds);
        let mut openings = Vec::with_capacity(self.counters.len());
        for (counter, steps) in self.read_counters(labels)?.into_iter().zip(self.sums()?) {
            let round = rounds.next()? as u64;
            if !(1..=last_round).contains(&round) || steps.abs() >= MAX_MAGNITUDE {
                return None;
            }
            openings.push(Opening {
                counter,
                round,
                steps,
            });
        }
        Some(openings)
    }

    pub(super) fn read_spent(&self, labels: usize) -> Option<Vec<Spent>> {
        if self.contributors.len() != self.counters.len() {
            return None;
        }
        let mut spent = Vec::new();
        for (contributor, edge) in running_sums(&self.contributors).zip(self.read_counters(labels)?)
        {
            if !(0..labels as i64).contains(&contributor) {
                return None;
            }
            spent.push(Spent {
                contributor: contributor as LabelId,
                edge,
            });
        }
        Some(spent)
    }

    fn sums(&self) -> Option<Vec<i128>> {
        let rows = self.counters.len();
        let has_all_or_none = |length: usize| length == 0 || length == rows;
        let has_whole_columns = self.sum_lows.len() == rows
            && has_all_or_none(self.sum_highs.len())
            && has_all_or_none(self.negative.len());
        if !has_whole_columns || self.sum_shift > MAX_SHIFT {
            return None;
        }

        let sum = |(row, &low): (usize, &u64)| {
            let high = self.sum_highs.get(row).copied().unwrap_or(0);
            let size = ((u128::from(high) << 64) | u128::from(low)) << self.sum_shift;
            let size = i128::try_from(size).ok()?;
            let is_negative = self.negative.get(row) == Some(&true);
            Some(if is_negative { -size } else { size })
        };
        self.sum_lows.iter().enumerate().map(sum).collect()
    }
}

/// Reads one sorted run of sums, which may be spread over several records.
#[derive(Default)]
pub(super) struct SumsReader {
    pub sums: Sums,
    last_counter: Option<Counter>,
}

impl SumsReader {
    /// `None` for rows that a writer could not have made.
    pub fn append(&mut self, rows: &Rows, labels: usize) -> Option<()> {
        for (counter, sum) in rows.read_counters(labels)?.into_iter().zip(rows.sums()?) {
            let is_in_order = self.last_counter < Some(counter);
            let fits = sum.abs() < MAX_MAGNITUDE - self.sums.magnitude();
            if !is_in_order || !fits {
                return None;
            }
            self.sums.push(counter, sum);
            self.last_counter = Some(counter);
        }
        Some(())
    }
}
