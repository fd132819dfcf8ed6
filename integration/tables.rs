//! A table for each period: its dates, ranges of them, what was lost, and the statement.

use serde_json::Value;

use crate::support::{Process, Topics};
use crate::{Folder, NEARLY_EXACT};

/// The second and third are in March by the clocks of Los Angeles, and not by UTC.
const TRIPS: &str = "source,target,weight,time\n\
    a,b,10,2014-03-01T07:59:59Z\na,b,20,2014-03-01T08:00:00Z\na,b,40,2014-04-01T06:59:59Z\n\
    a,b,80,2014-04-01T07:00:00Z\nb,c,9,2014-04-20T00:00:00Z\n";
const MONTHLY: &str = "--every 1mo --timezone America/Los_Angeles --per-round";
const MARCH: &str = "2014-03-01T00:00:00-08:00,2014-04-01T00:00:00-07:00";

fn replay(folder: &Folder, flags: &str) -> Process {
    let trips = folder.write("trips.csv", TRIPS);
    Process::start(&format!(
        "replay {trips} {NEARLY_EXACT} {MONTHLY} --emit all {flags}"
    ))
}

fn weight_of_a_to_b(answer: &Value) -> f64 {
    answer["edges"][0]["weight"].as_f64().unwrap().round()
}

#[test]
fn every_format_of_many_rounds_has_dates_and_adds_up_a_range() {
    let folder = Folder::new();
    let table = replay(&folder, "").succeeds();
    let lines: Vec<_> = table.lines().collect();
    assert!(
        lines[0].ends_with(",period_start,period_end") && lines[2].ends_with(MARCH),
        "{table}"
    );

    for extension in ["csv", "parquet", "jsonl"] {
        let saved = folder.path(&format!("months.{extension}"));
        replay(&folder, &format!("-o {saved}")).succeeds();
        let query = |flags: &str| Process::start(&format!("query {saved} --edge a,b {flags}"));
        assert!(query("--round 2").succeeds().starts_with("March 2014 "));

        let march = query("--from 2014-03-01 --to 2014-04-01 --json").json();
        let spring = query("--from 2014-03-01 --json").json();
        assert_eq!([&march, &spring].map(weight_of_a_to_b), [60.0, 140.0]);
        assert_eq!(spring["period"], "March 2014 to April 2014");
        let stderr = |answer: &Value| answer["edges"][0]["stderr"].as_f64().unwrap();
        assert!((stderr(&spring) / stderr(&march) - 2f64.sqrt()).abs() < 1e-9);

        assert_eq!(weight_of_a_to_b(&query("--since 1 --json").json()), 140.0);
        query("--from 2014-03-02 --to 2014-04-30").fails(1, "no published round lies wholly");
    }
}

#[test]
fn a_topic_gives_a_range_as_one_table_in_the_streams_own_zone() {
    let folder = Folder::new();
    let topics = Topics::new("months", 1);
    topics
        .command("produce", &folder.write("trips.csv", TRIPS))
        .succeeds();
    for end in ["2014-04-01", "2014-06-01"] {
        let span = format!("--start 2014-02-01 --end {end} --backfill");
        // The first run skips April for good, and May's event comes after it.
        if end == "2014-06-01" {
            topics
                .command("produce", "-")
                .feed("source,target,weight,time\na,b,7,2014-05-05\n")
                .succeeds();
        }
        topics
            .daemon(&format!("{NEARLY_EXACT} {MONTHLY} {span}"))
            .succeeds();
    }

    let table = topics
        .command("fetch", "--from 2014-03-01 --to 2014-04-01")
        .succeeds();
    assert!(
        table.lines().count() == 2 && table.trim_end().ends_with(MARCH),
        "{table}"
    );
    let past_the_end = topics
        .command("fetch", "--from 2014-05-01 --to 2015-01-01")
        .log();
    assert!(past_the_end.contains("only those up to 4 have been published"));

    let answer = topics
        .command("query", "--edge a,b --at 2014-06-01 --since 3mo --json")
        .json();
    assert_eq!(weight_of_a_to_b(&answer), 67.0);
    let statement = topics.command("describe", "--json").json();
    assert_eq!(statement["start"], "2014-02-01T00:00:00-08:00");
    assert_eq!(statement["end"], "2014-06-01T00:00:00-07:00");
}

#[test]
fn a_least_weight_is_applied_and_recorded() {
    let folder = Folder::new();
    let table = replay(&folder, "--min-weight 15").succeeds();
    assert!(
        table
            .lines()
            .skip(1)
            .all(|row| row.starts_with("a,b,") && row.ends_with(",15"))
    );
    assert_eq!(table.lines().count(), 3);

    let statement = folder.path("statement.json");
    for extension in ["parquet", "jsonl"] {
        let saved = folder.path(&format!("months.{extension}"));
        replay(
            &folder,
            &format!("--min-weight 15 -o {saved} --statement {statement}"),
        )
        .succeeds();
        let written: Value = std::fs::read_to_string(&statement)
            .unwrap()
            .parse()
            .unwrap();
        assert_eq!(written["min_weight"], 15.0);
        assert_eq!(
            Process::start(&format!("describe {saved} --json")).json(),
            written
        );
    }
    let events = folder.path("trips.csv");
    Process::start(&format!("describe {events}")).fails(1, "--statement");
}

#[test]
fn what_was_lost_is_said_in_private_and_nowhere_else() {
    // Fifty riders make six trips a day. One more makes a trip that nobody else does.
    let mut rows = String::from("source,target,time,contributor\nx,y,2014-03-01,lone\n");
    for rider in 0..50 {
        rows += &format!("a,b,2014-03-01,{rider}\na,b,2014-03-02,{rider}\n").repeat(6);
    }
    let bounds = "--max-edges-per-contributor 1 --max-events-per-edge 1";
    let daily = format!("{bounds} --every 1mo --per-round --allowance-period 1d");
    for (command, dropped) in [
        (format!("release {bounds}"), 550),
        (format!("replay {daily}"), 500),
    ] {
        let log = Process::start(&format!("{command} - {NEARLY_EXACT}"))
            .feed(&rows)
            .log();
        assert!(
            log.contains(&format!("bounds dropped a weight of {dropped},")),
            "{log}"
        );
        assert!(
            log.contains("a weight of 1 stayed under the threshold"),
            "{log}"
        );
        assert!(
            log.contains("most of the weight is missing")
                && log.contains("higher contributor bounds")
        );
    }

    let topics = Topics::new("dropped", 1);
    topics
        .command("produce", &format!("- {bounds}"))
        .feed(&rows)
        .succeeds();
    let daemon = topics.daemon(&format!(
        "{NEARLY_EXACT} {daily} --start 2014-03-01 --backfill --public-listen 127.0.0.1:0"
    ));
    daemon.reaches("hushgraph_weight_dropped_total", 500.0);
    assert_eq!(daemon.metric("hushgraph_weight_dropped_total"), Some(500.0));
    assert!(
        !daemon
            .get("public_listen", "/metrics")
            .1
            .contains("weight_dropped")
    );
}

#[test]
fn the_weight_under_the_threshold_is_exact_under_every_mechanism() {
    let mut rows = String::from("source,target,weight,time\n");
    for day in 1..=3 {
        rows += &format!("a,b,9000,2014-03-0{day}\nlight,{day},1,2014-03-0{day}\n");
    }
    let streams = [
        "handover",
        "tracking",
        "filter",
        "handover --per-round --emit all",
        "tracking --window 3d",
    ];
    let replays = streams.map(|mechanism| format!("replay --every 1d --mechanism {mechanism}"));
    for command in replays
        .iter()
        .map(String::as_str)
        .chain(["release", "release --mechanism handover"])
    {
        let log = Process::start(&format!("{command} - --epsilon 1"))
            .feed(&rows)
            .log();
        assert!(
            log.contains("a weight of 3 stayed under") && !log.contains("what could help"),
            "{command}: {log}"
        );
    }
}

#[test]
fn an_output_that_is_mostly_noise_is_called_so() {
    let folder = Folder::new();
    let known: String = (0..50).map(|target| format!("a,{target}\n")).collect();
    let known = folder.write("known.csv", &format!("source,target\n{known}"));
    let release = Process::start(&format!("release - --epsilon 1 --known-edges {known}"));
    assert!(
        release
            .feed("source,target\na,1\n")
            .log()
            .contains("the output is mostly noise")
    );
}

#[test]
fn a_last_table_that_is_cut_short_is_named_once() {
    let folder = Folder::new();
    for (span, notes) in [
        ("--end 2014-04-02", 1),
        ("--start 2014-02-01 --end 2014-04-02", 1),
        ("--end 2014-05-01", 0),
        ("", 0),
    ] {
        let log = replay(&folder, span).log();
        assert_eq!(
            log.matches("end is inside a round").count(),
            notes,
            "{span}"
        );
    }
}

#[test]
fn an_empty_last_table_is_no_empty_release() {
    let folder = Folder::new();
    let says_empty = |span| replay(&folder, span).log().contains("has no edges");
    assert!(!says_empty("--end 2014-07-01"));
    assert!(says_empty("--start 2014-06-01 --end 2014-07-01"));
}

#[test]
fn advice_names_only_what_the_command_takes() {
    let mut rows = String::from("source,target,time,contributor\n");
    for event in 0..2000 {
        rows += &format!("a,b,2014-03-01,rider{}\n", event % 200);
    }
    for (command, names_period) in [("release", false), ("replay", true)] {
        let log = Process::start(&format!(
            "{command} - --epsilon 1 --max-events-per-contributor 1"
        ))
        .feed(&rows)
        .log();
        assert!(log.contains("higher contributor bounds"), "{log}");
        assert_eq!(log.contains("--allowance-period"), names_period, "{log}");
    }
}
