//! The ledger of budgets, under other writers, crashes and damage.

use std::time::Duration;

use serde_json::Value;

use crate::support::{Process, Topics};
use crate::{Folder, THREE_DAYS, event_of_day_one};

const CALLS: &str = "source,target,weight,time,contributor\na,b,500,2021-01-01,ann\n";

struct Books {
    folder: Folder,
    ledger: String,
}

impl Books {
    fn new() -> Self {
        let folder = Folder::new();
        folder.write("calls.csv", CALLS);
        Self {
            ledger: folder.path("ledger.json"),
            folder,
        }
    }

    fn start(&self, command: &str) -> Process {
        let calls = self.folder.path("calls.csv");
        Process::start(&format!("{command} {calls} --ledger {}", self.ledger))
    }

    fn entries(&self) -> Vec<Value> {
        let Ok(text) = std::fs::read_to_string(&self.ledger) else {
            return Vec::new();
        };
        text.parse::<Value>().unwrap()["entries"]
            .as_array()
            .unwrap()
            .clone()
    }
}

#[test]
fn runs_add_up_until_the_total_is_reached() {
    let books = Books::new();
    books
        .start("release --epsilon 0.1 --columns source=none")
        .fails(1, "none");
    assert!(books.entries().is_empty());

    for command in ["release", "replay", "release"] {
        books
            .start(&format!("{command} --epsilon 0.1 --max-total-epsilon 0.3"))
            .succeeds();
    }
    let mut refused = books.start("release --epsilon 0.001 --max-total-epsilon 0.3");
    assert_eq!((refused.exit_code(), refused.stdout()), (2, String::new()));
    assert!(
        refused
            .stderr()
            .contains("ε = 0.301 and δ = 4e-9 over 4 runs")
    );

    let bounds = "--max-edges-per-contributor 1 --max-events-per-edge 1";
    let log = books.start(&format!("release --epsilon 1 {bounds}")).log();
    assert!(
        log.contains("different units (contributor; event of weight 1"),
        "{log}"
    );
    let units: Vec<_> = books
        .entries()
        .iter()
        .map(|entry| entry["unit"].clone())
        .collect();
    assert_eq!(units, ["event", "event", "event", "contributor"]);

    Process::start("release - --epsilon 1 --max-total-epsilon 2").fails(2, "needs a ledger");
}

#[test]
fn periods_of_one_round_are_different_units_if_the_rounds_differ() {
    let books = Books::new();
    let replay = |length| {
        books.start(&format!(
            "replay --epsilon 1 --max-edges-per-contributor 1 --max-events-per-edge 1 \
             --every {length} --allowance-period {length}"
        ))
    };
    for (length, is_mixed) in [("1h", false), ("1h", false), ("1mo", true)] {
        let mut run = replay(length);
        assert_eq!(run.exit_code(), 0);
        assert_eq!(run.stderr().contains("different units"), is_mixed);
    }
}

#[test]
fn commands_at_once_and_kills_never_overspend() {
    let books = Books::new();
    let mut runs: Vec<_> = (0..24)
        .map(|_| books.start("release --epsilon 1 --max-total-epsilon 7"))
        .collect();
    let successes = runs
        .iter_mut()
        .map(Process::exit_code)
        .filter(|&code| code == 0)
        .count();
    assert_eq!((successes, books.entries().len()), (7, 7));

    let books = Books::new();
    for attempt in 0..40 {
        let output = books.folder.path(&format!("{attempt}.csv"));
        let _killed_when_dropped = books.start(&format!("release --epsilon 1 -o {output}"));
        std::thread::sleep(Duration::from_micros(500 * attempt));
    }
    books.start("release --epsilon 1").succeeds();
    let is_written =
        |attempt: &u64| std::fs::exists(books.folder.path(&format!("{attempt}.csv"))).unwrap();
    assert!(books.entries().len() > (0..40).filter(is_written).count());
}

#[test]
fn a_damaged_ledger_stops_the_run_and_is_left_alone() {
    let books = Books::new();
    books.start("release --epsilon 3").succeeds();
    let sound = std::fs::read_to_string(&books.ledger).unwrap();
    let cheaper = sound.replace("3.0", "1.0");
    for damaged in ["", &sound[..sound.len() / 2], &cheaper, CALLS] {
        std::fs::write(&books.ledger, damaged).unwrap();
        books.start("release --epsilon 1").fails(1, "is damaged");
        assert_eq!(std::fs::read_to_string(&books.ledger).unwrap(), damaged);
    }
}

#[test]
fn a_stream_is_recorded_once_and_is_not_created_past_the_total() {
    let books = Books::new();
    let flags = format!(
        "--epsilon 1 {THREE_DAYS} --ledger {} --max-total-epsilon 1.5",
        books.ledger
    );
    let topics = Topics::new("ledger", 2);
    topics.send([event_of_day_one()]);
    for _ in 0..2 {
        topics.daemon(&format!("{flags} --shards 2")).succeeds();
    }
    assert_eq!(books.entries().len(), 1);

    let second = Topics::new("ledger-second", 1);
    second.daemon(&flags).fails(2, "max_total_epsilon is 1.5");
    assert!(second.read("releases", "read_uncommitted").is_empty());
    second
        .daemon(&flags.replace("--epsilon 1 ", "--epsilon 0.5 "))
        .succeeds();
    assert_eq!(books.entries().len(), 2);
}

#[test]
fn no_output_replaces_the_ledger() {
    let books = Books::new();
    let respelt = books.ledger.replace("ledger.json", "./ledger.json");
    for runs in 0..2 {
        for command in ["release --format jsonl -o", "replay --statement"] {
            books
                .start(&format!("{command} {respelt} --epsilon 1"))
                .fails(2, "is the ledger");
        }
        assert_eq!(books.entries().len(), runs);
        books.start("release --epsilon 1").succeeds();
    }
}
