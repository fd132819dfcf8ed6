//! Windows, allowances that renew, bounds over shards and corrections, from outside.

use std::collections::BTreeMap;

use hushgraph::{Encoding, Event};

use crate::support::{Process, Topics, wait_until};
use crate::{FLIGHTS, NEARLY_EXACT, THREE_DAYS, day, expected, totals, totals_of_csv};

const BOUNDS: &str = "--max-edges-per-contributor 1 --max-events-per-edge 1";
const PAYMENTS: &str = "source,target,weight,time\n\
                        a,b,50,2021-01-01\na,b,20,2021-01-02\na,b,-5,2021-01-03\nc,d,9,2021-01-04\n";

fn replay(flags: &str) -> Process {
    Process::start(&format!("replay - {NEARLY_EXACT} --every 1d {flags}")).feed(PAYMENTS)
}

#[test]
fn every_export_and_query_says_which_span_a_window_covers() {
    let directory = tempfile::tempdir().unwrap();
    let flags = "--window 3d --negative-weights";
    let csv = replay(flags).succeeds();
    assert_eq!(totals_of_csv(&csv), expected([("a-b", 15), ("c-d", 9)]));
    for format in ["graphml", "mtx"] {
        let text = replay(&format!("{flags} --format {format}")).succeeds();
        assert!(
            text.contains("first_round") && text.contains("2021-01-02T00:00:00Z"),
            "{text}"
        );
    }

    for extension in ["jsonl", "csv", "graphml", "mtx"] {
        let path = format!("{}/saved.{extension}", directory.path().display());
        replay(&format!("{flags} -o {path}")).succeeds();
        let table = Process::start(&format!("query {path} --cut a")).succeeds();
        assert!(table.starts_with("window of rounds 2 to 4"), "{table}");
        assert!(table.contains("neither end"), "{table}");
        let answers = Process::start(&format!("query {path} --json")).json();
        assert_eq!([&answers["first_round"], &answers["round"]], [2, 4]);
        Process::start(&format!("query {path} --since 1")).fails(2, "a stream with a window");
    }
}

#[test]
fn what_does_not_go_with_a_window_or_a_correction_is_named() {
    replay("").fails(1, "needs negative_weights");
    let plan = |flags: &str| Process::start(&format!("plan --epsilon 1 --every 1d {flags}"));
    plan("--window 36h").fails(2, "window must be a whole number of rounds");
    plan("--window 7d --horizon 6").fails(2, "horizon must be at least the window");
    plan("--window 7d --mechanism filter")
        .fails(2, "window needs the handover or tracking mechanism");

    let figures = plan("--window 7d --json").json();
    assert_eq!([&figures["window"], &figures["horizon"]], [7, 7]);
    let words = plan(&format!("--window 7d {BOUNDS}"))
        .succeeds()
        .replace('\n', " ");
    assert!(words.contains("the error never grows") && words.contains("the state grows"));
}

#[test]
fn a_weeks_window_of_flights_reaches_the_reference_accuracy() {
    let flags = "--epsilon 1 --delta 1e-6 --every 1d --window 7d --runs 3 --json";
    for (mechanism, reference) in [("", 0.092), ("--mechanism tracking", 0.24)] {
        let evaluation = Process::start(&format!("evaluate {FLIGHTS} {flags} {mechanism}")).json();
        let error = evaluation["results"][0]["edge_error"].as_f64().unwrap();
        assert!((error / reference - 1.0).abs() < 0.1, "{evaluation}");
    }
}

#[test]
fn evaluate_names_the_best_bounds_that_it_tried() {
    // Everyone makes two trips a day on one route.
    let mut rows = String::from("source,target,time,contributor\n");
    for day in 1..=4 {
        for person in 0..300 {
            rows += &format!("a,b,2021-01-0{day},{person}\n").repeat(2);
        }
    }
    let lists = "--max-edges-per-contributor 1,400 --max-events-per-edge 1,2 \
                 --allowance-period 1d,none";
    let evaluate = format!("evaluate - --epsilon 5 --every 1d {lists}");
    let found = Process::start(&format!("{evaluate} --json"))
        .feed(&rows)
        .json();
    assert_eq!(found["results"].as_array().unwrap().len(), 8);
    assert_eq!(found["activity"][0]["events_per_edge"]["median"], 8);
    assert_eq!(found["activity"][1]["events_per_edge"]["most"], 2);
    assert_eq!(found["activity"][1]["edges_per_contributor"]["p99"], 1);

    let few_edges = evaluate.replace("1,400", "1");
    let text = Process::start(&few_edges).feed(&rows).succeeds();
    let best = "--max-edges-per-contributor 1 --max-events-per-edge 2 --allowance-period 1d\n";
    assert!(text.ends_with(best), "{text}");
}

#[test]
fn produce_keys_by_contributor_and_a_record_in_another_shard_is_rejected() {
    let topics = Topics::new("contributor-shards", 4);
    let mut rows = String::from("source,target,time,contributor\n");
    for person in 0..40 {
        rows += &format!("a,b,2020-01-01,{person}\na,b,2020-01-02,{person}\n").repeat(2);
    }
    topics
        .command("produce", &format!("- --shards 2 {BOUNDS}"))
        .feed(&rows)
        .succeeds();
    // Keyed by edge, all of these go to one shard, which is the wrong one for some of them.
    let by_edge = rows.replace("01-01", "01-03").replace("01-02", "01-03");
    topics.command("produce", "-").feed(by_edge).succeeds();

    let flags = format!("{NEARLY_EXACT} {THREE_DAYS} --shards 2 {BOUNDS} --allowance-period 1d");
    let uneven = topics.daemon(&flags.replace("--shards 2", "--shards 3"));
    uneven.fails(2, "must be a multiple of shards");
    topics.daemon(&flags).succeeds();
    let letters = topics.read("rejects", "read_committed");
    assert!(
        letters
            .iter()
            .all(|letter| letter.headers["hushgraph.cause"] == "wrong_shard")
    );
    let rejected_people = letters.len() as i64 / 4;
    assert!((10..30).contains(&rejected_people), "{rejected_people}");

    let rounds = topics.whole_rounds();
    let weights: Vec<_> = rounds.iter().map(|round| totals(round)["a-b"]).collect();
    assert_eq!(weights, [40, 80, 120 - rejected_people]);
    assert_eq!(rounds[0].header.guarantee.allowance_period, Some(1));
}

#[test]
fn a_finished_backfill_leaves_no_old_label_in_the_live_state() {
    let topics = Topics::new("forgetting", 1);
    let old = Event::new("old-source", "old-target").at(day(1));
    let recent = Event::new("recent-source", "recent-target").at(day(50));
    topics.send([old, recent].map(|event| event.encode(Encoding::Protobuf)));
    let flags = "--epsilon 1 --every 1d --window 1d --start 2020-01-01 --end 2020-02-21 --backfill";
    topics.daemon(flags).succeeds();

    let records = topics.read("state", "read_committed");
    let live: BTreeMap<_, _> = records
        .iter()
        .map(|record| (&record.key, &record.value))
        .collect();
    let holds = |label: &str| {
        let has_label = |value: &&Vec<u8>| String::from_utf8_lossy(value).contains(label);
        live.values().any(has_label)
    };
    assert!(holds("recent-source") && !holds("old-"));
    assert!(
        live.values()
            .all(|value| value.first().is_none_or(|&version| version == 3))
    );

    // The state opens again, and the stream goes on.
    topics.daemon(&flags.replace("02-21", "02-23")).succeeds();
    assert_eq!(topics.whole_rounds().len(), 53);
}

#[test]
fn the_status_page_gives_the_windows_span() {
    let topics = Topics::new("window-page", 1);
    let event = Event::new("a", "b").encode(Encoding::Protobuf);
    topics.send(vec![event; 3]);
    let daemon = topics.daemon("--epsilon 1 --every 1~event --window 2~events");
    daemon.reaches("hushgraph_published_round{shard=\"0\"}", 3.0);
    wait_until("the page", || {
        daemon
            .get("listen", "/")
            .1
            .contains("The latest has rounds 2 to 3.")
    });
}

#[test]
fn the_public_metrics_name_the_unit_that_the_releases_do() {
    let topics = Topics::new("unit", 1);
    let daemon = topics.daemon(
        "--epsilon 1 --max-edges-per-contributor 1 --max-events-per-edge 1 --allowance-period 1d \
         --public-listen 127.0.0.1:0",
    );
    let (_, metrics) = daemon.get("public_listen", "/metrics");
    assert!(metrics.contains("unit=\"contributor_period\""), "{metrics}");
}
