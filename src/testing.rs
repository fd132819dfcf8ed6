//! What the unit tests share: seeded randomness, damaged inputs, and tests of distributions.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::privacy::{Key, Level, MAX_LISTED_GROUPS};

// These name the values of a `directed` parameter.
pub const DIRECTED: bool = true;
pub const UNDIRECTED: bool = false;

pub fn rng(seed: u64) -> StdRng {
    StdRng::seed_from_u64(seed)
}

pub fn key(seed: u64) -> Key {
    Key::from_bytes(*blake3::hash(&seed.to_le_bytes()).as_bytes())
}

/// Makes a property test try the same cases in every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// One change to a sample: at some position, bytes are removed and copies of `byte` are added.
#[derive(Debug)]
struct Edit {
    position: Index,
    byte: u8,
    removed: usize,
    added: usize,
}

impl Edit {
    fn arbitrary() -> impl Strategy<Value = Self> {
        const SYNTAX_BYTES: &[u8] = b"\0\n\r\t \",;{}[]#%-9\xff";
        let byte = prop_oneof![any::<u8>(), prop::sample::select(SYNTAX_BYTES.to_vec())];
        let fields = (any::<Index>(), byte, 0..3usize, 0..3usize);
        fields.prop_map(|(position, byte, removed, added)| Self {
            position,
            byte,
            removed,
            added,
        })
    }

    fn apply(&self, bytes: &mut Vec<u8>) {
        let start = self.position.index(bytes.len() + 1);
        let end = (start + self.removed).min(bytes.len());
        bytes.splice(start..end, vec![self.byte; self.added]);
    }
}

/// Valid bytes with a few changed, since random ones rarely get past the first check.
pub fn mutated(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let sample = prop::sample::select(samples);
    let edits = vec(Edit::arbitrary(), 0..6);
    (sample, edits).prop_map(|(mut bytes, edits)| {
        for edit in edits {
            edit.apply(&mut bytes);
        }
        bytes
    })
}

/// One cell of Pearson's test.
#[derive(Default)]
struct Cell {
    seen: f64,
    expected: f64,
}

/// Pearson's test of counts against weights. A true distribution fails it about once in a million
/// seeds.
pub fn fits(counts: &[u64], weights: &[f64]) -> bool {
    assert_eq!(counts.len(), weights.len());
    for (&count, &weight) in counts.iter().zip(weights) {
        let is_impossible = count > 0 && weight == 0.0;
        if is_impossible {
            return false;
        }
    }

    let cells = pooled_cells(counts, weights);
    let mut statistic = 0.0;
    for Cell { seen, expected } in &cells {
        statistic += (seen - expected).powi(2) / expected;
    }
    statistic < chi_squared_limit(cells.len() - 1)
}

/// Pools adjacent counts until each cell expects enough for the test to hold.
fn pooled_cells(counts: &[u64], weights: &[f64]) -> Vec<Cell> {
    const MIN_EXPECTED: f64 = 20.0;
    let scale = counts.iter().sum::<u64>() as f64 / weights.iter().sum::<f64>();

    let mut cells = Vec::new();
    let mut unfinished = Cell::default();
    for (&count, weight) in counts.iter().zip(weights) {
        unfinished.seen += count as f64;
        unfinished.expected += weight * scale;
        if unfinished.expected >= MIN_EXPECTED {
            cells.push(std::mem::take(&mut unfinished));
        }
    }

    assert!(cells.len() >= 2, "too few samples to test anything");
    let last = cells.last_mut().unwrap();
    last.seen += unfinished.seen;
    last.expected += unfinished.expected;
    cells
}

/// What a chi-squared variable exceeds once in a million, by Wilson and Hilferty's approximation.
fn chi_squared_limit(degrees_of_freedom: usize) -> f64 {
    const Z_OF_ONE_IN_A_MILLION: f64 = 4.753;
    let freedom = degrees_of_freedom as f64;
    let variance = 2.0 / (9.0 * freedom);
    freedom * (1.0 - variance + Z_OF_ONE_IN_A_MILLION * variance.sqrt()).powi(3)
}

/// [`fits`] for integers in `-reach..=reach`: by value in up to 400 ranges, and by their low bits.
pub fn fits_density(
    draws: impl Iterator<Item = i64>,
    reach: i64,
    density: impl Fn(f64) -> f64,
) -> bool {
    const RANGES: i64 = 400;
    const CELLS: usize = 2 * RANGES as usize;
    let cell_of = |value: i64| {
        let range = (value + reach) * RANGES / (2 * reach + 1);
        let parity = value & 1;
        (2 * range + parity) as usize
    };

    let mut counts = [0; CELLS];
    for draw in draws {
        counts[cell_of(draw.clamp(-reach, reach))] += 1;
    }

    let mut weights = [0.0; CELLS];
    for value in -reach..=reach {
        weights[cell_of(value)] += density(value as f64);
    }
    fits(&counts, &weights)
}

pub fn level_of(name: &str, rows: &[(&str, &str)]) -> Level {
    let rows: Vec<_> = rows
        .iter()
        .map(|&(vertex, group)| (vertex.into(), group.into()))
        .collect();
    Level::of_table(name, &rows).unwrap()
}

/// It has so many more groups that its pairs are watched.
pub fn large_level(name: &str, rows: &[(&str, &str)]) -> Level {
    let padding: Vec<_> = (0..MAX_LISTED_GROUPS)
        .map(|number| format!("{number}"))
        .collect();
    let padding = padding.iter().map(|name| (name.as_str(), name.as_str()));
    level_of(
        name,
        &rows.iter().copied().chain(padding).collect::<Vec<_>>(),
    )
}
