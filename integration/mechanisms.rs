//! Which mechanism runs, and what `handover` adds to a release.

use serde_json::Value;

use crate::support::{Process, Topics};
use crate::{FLIGHTS, Folder, NEARLY_EXACT, event_of_day_one, expected, totals};

#[test]
fn auto_follows_the_settings() {
    let planned = |flags: &str| Process::start(&format!("plan --epsilon 1 --json {flags}")).json();
    assert_eq!(planned("")["mechanism"], "handover");
    assert_eq!(
        planned("--mechanism auto"),
        planned("--mechanism handover --vertex-share 0.25")
    );

    let large_bounds = "--max-edges-per-contributor 32 --max-events-per-edge 1";
    let tracking = format!("{large_bounds} --mechanism tracking --vertex-share 0.2");
    assert_eq!(planned(large_bounds), planned(&tracking));

    let released = |flags: &str| {
        let release = Process::start(&format!("release - --epsilon 1 --format jsonl {flags}"));
        release.feed("source,target,contributor\na,b,c\n").json()["mechanism"].take()
    };
    assert_eq!(released("--mechanism auto"), "filter");
    assert_eq!(released("--negative-weights"), "handover");
    assert_eq!(released(large_bounds), "tracking");
}

#[test]
fn a_stream_that_exists_keeps_its_mechanism() {
    let topics = Topics::new("kept", 1);
    topics.send([event_of_day_one()]);
    let daemon = |flags: &str| {
        topics.daemon(&format!(
            "{NEARLY_EXACT} --every 1d --start 2020-01-01 --backfill {flags}"
        ))
    };
    daemon("--end 2020-01-03 --mechanism tracking").succeeds();
    daemon("--end 2020-01-05 --mechanism handover").fails(2, "was created with tracking");
    assert!(
        daemon("--end 2020-01-05")
            .log()
            .contains(r#"mechanism="tracking""#)
    );

    let last = topics.whole_rounds().pop().unwrap();
    assert_eq!(last.header.round, 4);
    assert_eq!(last.header.guarantee.mechanism.name(), "tracking");
    assert_eq!(totals(&last), expected([("a-b", 5)]));
}

#[test]
fn with_no_delta_only_what_is_public_is_listed() {
    let folder = Folder::new();
    let known = folder.write("known.csv", "source,target\nJFK,LAX\nJFK,nowhere\n");
    let flags = format!("--epsilon 1 --delta 0 --known-edges {known}");
    for command in ["release", "replay --every 30d"] {
        let release = Process::start(&format!("{command} {FLIGHTS} {flags} --format jsonl")).json();
        let listed = |list: &str, key: &str| -> Vec<Value> {
            release[list]
                .as_array()
                .unwrap()
                .iter()
                .map(|item| item[key].clone())
                .collect()
        };
        assert_eq!(release["delta"], 0.0);
        assert_eq!(listed("edges", "target"), ["LAX", "nowhere"]);
        assert_eq!(listed("vertices", "id"), ["JFK", "LAX", "nowhere"]);
        // A strength has the weight of its unlisted edges too.
        assert!(listed("vertices", "strength")[0].as_f64().unwrap() > 110_000.0);
    }

    let plan = Process::start(&format!("plan {flags}")).succeeds();
    assert!(plan.contains("there is no threshold"), "{plan}");
    Process::start("plan --epsilon 1 --delta 0").fails(2, "needs known_edges or groups");
    Process::start(&format!("plan {flags} --mechanism tracking")).fails(2, "delta must be from");
}

#[test]
fn a_cut_of_a_window_is_the_same_from_either_file_that_keeps_strengths() {
    let folder = Folder::new();
    let topics = Topics::new("floor", 1);
    topics.command("produce", FLIGHTS).succeeds();
    let rounds = "--every 1d --window 1d --start 2013-01-01 --end 2013-01-12 --backfill";
    topics.daemon(&format!("--epsilon 1 {rounds}")).succeeds();

    let release = topics.command("fetch", "--format jsonl").json();
    let floor = release["floor"].as_f64().unwrap();
    let edges = release["edges"].as_array().unwrap();
    assert!(
        edges
            .iter()
            .all(|edge| edge["weight"].as_f64().unwrap() >= floor)
    );

    let cuts = ["jsonl", "graphml"].map(|extension| {
        let path = folder.path(&format!("saved.{extension}"));
        topics.command("fetch", &format!("-o {path}")).succeeds();
        Process::start(&format!("query {path} --cut JFK --json")).json()["cut"].take()
    });
    assert_eq!(cuts[0], cuts[1]);
}
