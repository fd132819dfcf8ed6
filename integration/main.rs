//! Tests of the built binary. `docs/architecture.md` says how to run them against another broker.
//!
//! Each module tests one concern, and this file holds what they share. Start at `daemon` for a
//! stream with no faults, or at `files` for the commands that need no broker.

mod categories;
mod daemon;
mod every_setting;
mod faults;
mod files;
mod groups;
mod hangs;
mod input;
mod ledger;
mod levels;
mod links;
mod mechanisms;
mod oauth;
mod permissions;
mod places;
mod real_data;
mod serve;
mod settings;
mod support;
mod tables;
mod topics;
mod transcript;
mod tutorial;
mod windows;

use std::collections::BTreeMap;

use hushgraph::{Encoding, Event, Time};
use tempfile::TempDir;

/// So little noise that rounding gives exact sums.
const NEARLY_EXACT: &str = "--epsilon 10000";
const FLIGHTS: &str = "samples/nyc-flights-2013.csv.gz";

const THREE_DAYS: &str = "--every 1d --start 2020-01-01 --end 2020-01-04 --backfill";

/// The start of a round of [`THREE_DAYS`], counted from 1.
fn day(day: i64) -> Time {
    const START_OF_2020: i64 = 1_577_836_800;
    const SECONDS_IN_A_DAY: i64 = 86_400;
    let seconds = START_OF_2020 + (day - 1) * SECONDS_IN_A_DAY;
    Time::from_unix_micros(seconds * 1_000_000).unwrap()
}

/// An event of weight 5 on the edge a-b, in the first round of [`THREE_DAYS`].
fn event_of_day_one() -> Vec<u8> {
    Event::new("a", "b")
        .weight(5.0)
        .at(day(1))
        .encode(Encoding::Protobuf)
}

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    fn write(&self, name: &str, text: &str) -> String {
        std::fs::write(self.path(name), text).unwrap();
        self.path(name)
    }
}

/// Whole weights by `source-target`.
type Totals = BTreeMap<String, i64>;

fn totals(snapshot: &hushgraph::Snapshot) -> Totals {
    let mut totals = Totals::new();
    for edge in snapshot.graph.edges() {
        let name = format!("{}-{}", edge.source, edge.target);
        totals.insert(name, edge.weight.value.round() as i64);
    }
    totals
}

fn totals_of_csv(csv: &str) -> Totals {
    let mut totals = Totals::new();
    for row in csv.lines().skip(1) {
        let cells: Vec<_> = row.split(',').collect();
        let weight: f64 = cells[2].parse().unwrap();
        totals.insert(cells[..2].join("-"), weight.round() as i64);
    }
    totals
}

fn expected<const N: usize>(totals: [(&str, i64); N]) -> Totals {
    totals
        .into_iter()
        .map(|(edge, weight)| (edge.to_owned(), weight))
        .collect()
}
