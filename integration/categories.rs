//! Categories, measures and the bound on all of a contributor's events, from the command line.

use serde_json::{Value, json};

use crate::support::{Process, Topics};
use crate::{Folder, NEARLY_EXACT};

/// `rare` is on one event of weight 1.
const TRIPS: &str = "source,target,weight,time,mode,minutes\n\
    a,b,100,2014-03-03T08:00:00Z,bus,12\na,b,300,2014-03-04T08:30:00Z,bus,90\n\
    a,b,200,2014-03-03T17:00:00Z,\"=tram, late\",20\nb,c,50,2014-03-03T08:00:00Z,,NA\n\
    a,b,1,2014-03-03T08:00:00Z,rare,5\na,b,400,2014-04-01T08:00:00Z,bus,30\n";
const BY_MODE: &str = "--by mode --measure minutes=0..60";

fn replay(folder: &Folder, flags: &str) -> Process {
    let trips = folder.write("trips.csv", TRIPS);
    Process::start(&format!(
        "replay {trips} {NEARLY_EXACT} --every 1mo {flags}"
    ))
}

/// The weight of the edge that was asked about, and its mean and total.
fn figures(answer: &Value) -> [f64; 3] {
    let edge = &answer["edges"][0];
    let minutes = &edge["measures"]["minutes"];
    let total = minutes["total"].as_f64().unwrap();
    [
        edge["weight"].as_f64().unwrap().round(),
        minutes["mean"].as_f64().unwrap().round(),
        (total / 10.0).round() * 10.0,
    ]
}

#[test]
fn every_format_of_many_rounds_gives_one_category_or_their_sum() {
    let folder = Folder::new();
    for extension in ["csv", "parquet", "jsonl"] {
        let saved = folder.path(&format!("months.{extension}"));
        replay(
            &folder,
            &format!("{BY_MODE} --per-round --emit all -o {saved}"),
        )
        .succeeds();
        let query = |flags: &str| Process::start(&format!("query {saved} --json {flags}")).json();

        let bus = query("--edge a,b --round 1 --category bus");
        let tram = query("--edge a,b --round 1 --category mode==tram,~late");
        let all = query("--edge a,b --round 1");
        assert_eq!(figures(&bus), [400.0, 48.0, 19_200.0]);
        assert_eq!(figures(&tram), [200.0, 20.0, 4000.0]);
        assert_eq!(figures(&all), [600.0, 39.0, 23_200.0]);
        assert_eq!(all["categories"], json!([[""], ["=tram, late"], ["bus"]]));
        assert_eq!(
            figures(&query("--edge b,c --round 1 --category=")),
            [50.0, 30.0, 1500.0]
        );
        assert_eq!(
            figures(&query("--edge a,b --from 2014-03-01 --category bus")),
            [800.0, 39.0, 31_200.0]
        );

        // CSV has a weight's error to two digits.
        for path in ["/edges/0/stderr", "/edges/0/measures/minutes/total_stderr"] {
            let [bus, tram, all] =
                [&bus, &tram, &all].map(|answer| answer.pointer(path).unwrap().as_f64().unwrap());
            assert!(
                (all / bus.hypot(tram) - 1.0).abs() < 0.02,
                "{extension}, {path}"
            );
        }
    }
}

#[test]
fn a_period_and_a_history_are_of_the_chosen_category() {
    let folder = Folder::new();
    let saved = folder.path("totals.jsonl");
    replay(&folder, &format!("{BY_MODE} --emit all -o {saved}")).succeeds();
    let query = |flags: &str| Process::start(&format!("query {saved} {flags}"));

    for category in ["--category bus", ""] {
        assert_eq!(
            figures(&query(&format!("--edge a,b --since 1 --json {category}")).json()),
            [400.0, 30.0, 12_000.0]
        );
    }
    let history = query("--edge a,b --history --category bus --json").json();
    assert_eq!(
        history["history"][1]["weight"].as_f64().unwrap().round(),
        800.0
    );

    // Any number of categories may be too light to show, so their sum has no upper bound.
    assert!(query("--cut a --json").json()["cut"]["high"].is_null());
    assert!(
        query("--cut a --category bus --json").json()["cut"]["high"]
            .as_f64()
            .unwrap()
            < 802.0
    );
    assert!(
        query("--category Bus")
            .log()
            .contains(r#"among those that appear are [[""], ["=tram, late"], ["bus"]]"#)
    );
}

#[test]
fn openings_cancel_in_a_period_of_a_category() {
    let folder = Folder::new();
    let groups = folder.write("groups.csv", "vertex,group\na,x\nb,y\n");
    let saved = folder.path("totals.jsonl");
    // Without categories, these counters are known and have no openings.
    let [by_mode, known] = ["--by mode", ""].map(|flags| {
        let rows =
            "source,target,weight,time,mode\na,b,9000,2014-03-03,bus\na,b,1,2014-06-03,bus\n";
        Process::start(&format!(
            "replay - --epsilon 1 --every 1mo --emit all --groups {groups} {flags} -o {saved}"
        ))
        .feed(rows)
        .succeeds();
        Process::start(&format!(
            "query {saved} --since 2 --by-group --strength a --json"
        ))
        .json()
    });
    for list in ["strengths", "group_edges"] {
        let [by_mode, known] =
            [&by_mode, &known].map(|answer| answer[list][0]["stderr"].as_f64().unwrap());
        assert!(
            (by_mode / known - 1.0).abs() < 0.05,
            "{list}: {by_mode}, {known}"
        );
    }
}

#[test]
fn a_format_of_one_graph_asks_which_category_before_the_budget_is_spent() {
    let folder = Folder::new();
    let ledger = folder.path("ledger");
    for extension in ["graphml", "mtx"] {
        let saved = folder.path(&format!("graph.{extension}"));
        replay(&folder, &format!("{BY_MODE} -o {saved} --ledger {ledger}"))
            .fails(2, "say which with --category");
        replay(
            &folder,
            &format!("--category bus -o {saved} --ledger {ledger}"),
        )
        .fails(2, "made with --by");
        assert!(!std::fs::exists(&ledger).unwrap());

        for (category, weight) in [("bus", 800.0), ("*", 1000.0)] {
            replay(
                &folder,
                &format!("{BY_MODE} -o {saved} --category {category}"),
            )
            .succeeds();
            let answer = Process::start(&format!("query {saved} --cut a --json")).json();
            assert_eq!(
                answer["cut"]["published"]["weight"]
                    .as_f64()
                    .unwrap()
                    .round(),
                weight
            );
            assert!(answer["first_round"].is_null());
            assert_eq!(
                answer["cut"]["high"].is_null(),
                category == "*" || extension == "mtx"
            );
            // This is what makes a reader that knows no categories refuse it.
            assert!(
                std::fs::read_to_string(&saved)
                    .unwrap()
                    .contains("2, by mode")
            );
        }
    }
}

#[test]
fn a_category_of_one_event_is_in_no_output() {
    let folder = Folder::new();
    let known = folder.write("known.csv", "source,target\na,b\n");
    let groups = folder.write("groups.csv", "vertex,group\na,x\nb,y\n");
    let statement = folder.path("statement.md");
    let lists = format!("{BY_MODE} --known-edges {known} --groups {groups}");
    for format in ["csv", "jsonl", "graphml --category *", "mtx --category *"] {
        for strengths in ["", "--vertex-share 0"] {
            let mut process = replay(
                &folder,
                &format!("{lists} {strengths} --format {format} --fill --statement {statement}"),
            );
            assert_eq!(process.exit_code(), 0);
            assert!(
                process
                    .stderr()
                    .contains("known_edges has no effect with by")
            );
            let output = process.stdout() + &std::fs::read_to_string(&statement).unwrap();
            assert!(
                output.contains("mode") && !output.contains("rare"),
                "{output}"
            );
        }
    }

    let topics = Topics::new("lone-category", 1);
    topics
        .command(
            "produce",
            &format!("{} {BY_MODE}", folder.path("trips.csv")),
        )
        .succeeds();
    let daemon = topics.daemon(&format!("{NEARLY_EXACT} {lists} --every 1y --start 2014-01-01 --backfill --public-listen 127.0.0.1:0"));
    daemon.reaches("hushgraph_published_edges{shard=\"0\"}", 3.0);
    let fetched = topics.command("fetch", "--format jsonl").succeeds();
    let public = daemon.get("public_listen", "/").1 + &daemon.get("public_listen", "/metrics").1;
    assert!(fetched.contains("tram") && public.contains("1,000"));
    assert!(!(fetched + &public + &daemon.stderr()).contains("rare"));
    assert!(!public.contains("measure_values"));
    let private = daemon.get("listen", "/metrics").1;
    assert!(
        private.contains(
            r#"hushgraph_measure_values_replaced_total{measure="minutes",cause="clamped"} 1"#
        ),
        "{private}"
    );
}

#[test]
fn pairs_of_groups_are_by_category_too() {
    let folder = Folder::new();
    let groups = folder.write("groups.csv", "vertex,group\na,x\nb,y\n");
    let saved = folder.path("totals.jsonl");
    replay(&folder, &format!("--by mode --groups {groups} -o {saved}")).succeeds();
    let pairs = |category: &str| {
        let answer = Process::start(&format!("query {saved} --by-group --json {category}")).json();
        let pair = |pair: &Value| {
            json!([
                pair["source"],
                pair["target"],
                pair["weight"].as_f64().unwrap().round()
            ])
        };
        Value::from_iter(answer["group_edges"].as_array().unwrap().iter().map(pair))
    };
    assert_eq!(pairs("--category bus"), json!([["x", "y", 800.0]]));
    assert_eq!(pairs(""), json!([["", "y", 50.0], ["x", "y", 1000.0]]));
}

#[test]
fn a_cut_between_groups_is_measured_in_a_category() {
    let folder = Folder::new();
    let mut table = String::from("vertex,group\nc,z\n");
    let mut rows = String::from("source,target,weight,time,mode\n");
    for number in 0..50 {
        table += &format!("a{number},x\nb{number},y\n");
        // No one of these edges, nor its ends, is heavy enough to appear.
        rows += &format!(
            "a{number},b{number},1,2014-03-03,bus\na{number},b{number},1,2014-04-03,bus\n"
        )
        .repeat(5);
    }
    let groups = folder.write("groups.csv", &table);
    let saved = folder.path("months.jsonl");
    let settings = "--epsilon 1 --every 1mo --per-round --emit all --by mode --group-share 0.8";
    Process::start(&format!("replay - {settings} --groups {groups} -o {saved}"))
        .feed(&rows)
        .succeeds();

    let side = |letter| Vec::from_iter((0..50).map(|number| format!("{letter}{number}"))).join(",");
    let cut = |flags: &str| {
        Process::start(&format!("query {saved} --json --cut {} {flags}", side('a'))).json()["cut"]
            .take()
    };
    let width = |cut: &Value| cut["high"].as_f64().unwrap() - cut["low"].as_f64().unwrap();
    let between = cut(&format!("--category bus --to {}", side('b')));
    let around = cut("--category bus");
    let of_both_months = cut("--category bus --from 2014-03-01");
    for (cut, truth) in [
        (&between, 250.0),
        (&around, 250.0),
        (&of_both_months, 500.0),
    ] {
        assert_eq!(cut["from_groups"], true);
        assert!(
            (cut["weight"].as_f64().unwrap() - truth).abs() < 50.0,
            "{cut}"
        );
    }
    // The pairs with z and with the unlisted vertices are missing, and each could weigh over 30.
    assert!(width(&between) < 20.0 && width(&around) > 60.0 && width(&of_both_months) > 120.0);
    assert_eq!(cut("")["from_groups"], false);
}

#[test]
fn a_measure_is_the_weight_only_if_that_is_asked_for() {
    let release = |flags: &str, rows: &str| {
        Process::start(&format!("release - {NEARLY_EXACT} {flags}")).feed(rows)
    };
    let table = format!("source,target,value\n{}lone,b,87\n", "a,b,3\n".repeat(100));
    let lines = r#"{"source": "a", "target": "b", "value": 3}"#.to_owned() + "\n";
    let totals = |flags: &str, rows: &str| crate::totals_of_csv(&release(flags, rows).succeeds());

    for flags in ["--measure value=0..100", "--by value"] {
        for rows in [&table, &lines.repeat(100)] {
            assert_eq!(totals(flags, rows), crate::expected([("a-b", 100)]));
        }
    }
    assert_eq!(
        totals("--by value --columns weight=value", &table)["a-b"],
        300
    );

    let parcels = table.replace("value", "weight");
    release("--measure weight=0..100", &parcels).fails(2, "give --columns weight=");
    assert_eq!(
        totals("--measure weight=0..100 --columns weight=", &parcels),
        crate::expected([("a-b", 100)])
    );
    Topics::new("measured-weight", 1)
        .daemon("--epsilon 1 --measure weight=0..100")
        .fails(2, "give --fields weight=");
}

#[test]
fn hour_and_weekday_are_local_unless_a_column_has_the_name() {
    let folder = Folder::new();
    let trips = folder.write("trips.csv", TRIPS);
    let with_column = folder.write("own.csv", &TRIPS.replace("minutes", "hour"));
    for command in ["release", "replay --every 24h"] {
        let table = |file: &str| {
            Process::start(&format!(
                "{command} {file} {NEARLY_EXACT} --by weekday --by hour --timezone Pacific/Honolulu"
            ))
            .succeeds()
        };
        assert!(table(&trips).contains(",Sunday,22,") && table(&trips).contains(",Monday,7,"));
        assert!(table(&with_column).contains(",Monday,90,"));
    }
    Process::start("release - --epsilon 1 --by hour")
        .feed("source,target\na,b\n")
        .fails(1, "or a time");
}

#[test]
fn what_was_clamped_or_missing_is_said_in_private() {
    let log = replay(&Folder::new(), BY_MODE).log();
    assert!(log.contains("minutes: the value of 1 event (16.7%) was clamped to 0..60, and that of 1 event (16.7%) was missing"), "{log}");
}

#[test]
fn bad_settings_and_rows_are_named() {
    let folder = Folder::new();
    for (flags, code, message) in [
        ("--by a,b,c,d", 2, "at most three"),
        ("--by mode,mode", 2, "twice"),
        ("--by Weight", 2, "two columns"),
        ("--by mode --delta 0", 2, "delta above 0"),
        ("--by mode --mechanism tracking", 2, "by needs the handover"),
        ("--measure minutes", 2, "its public range"),
        ("--measure minutes=5..5", 2, "to a higher one"),
        ("--measure minutes=0..inf", 2, "finite"),
        ("--measure-share 0.3", 2, "needs a measure"),
        ("--measure minutes=0..1 --measure-share 1", 2, "below 1"),
        ("--by moda", 1, r#"--by needs exactly one column "moda""#),
        (
            "--measure mode=0..1",
            1,
            r#"line 2: the mode "bus" is not a number"#,
        ),
    ] {
        replay(&folder, flags).fails(code, message);
    }

    let release = || Process::start("release - --epsilon 1 --by mode");
    release()
        .feed(format!("source,target,mode\na,b,{}\n", "x".repeat(1025)))
        .fails(1, "over 1,024 bytes");
    release()
        .feed(r#"{"source": "a", "target": "b", "mode": [1]}"#)
        .fails(1, "one plain value");
    let record = r#"{"source": "a", "target": "b"}"#;
    for (name, row) in [("mode", record), ("hour", record), ("3", "1,2\n")] {
        let log = Process::start(&format!("release - --epsilon 1 --by {name}"))
            .feed(row)
            .log();
        assert!(
            log.contains(&format!("no row has the field {name:?}"))
                && log.contains("fewer categories"),
            "{log}"
        );
    }
}

#[test]
fn one_bound_keeps_a_contributors_first_events_and_can_count_people() {
    let mut rows = String::from("source,target,time,contributor\n");
    for rider in 0..100 {
        for (target, hour) in [("d", 12), ("b", 10), ("b", 11), ("c", 11), ("e", 13)] {
            rows += &format!("a,{target},2014-03-03T{hour}:00:00Z,{rider}\n");
        }
    }
    let totals = |arguments: &str| {
        let table = Process::start(&format!(
            "{arguments} - {NEARLY_EXACT} --max-events-per-contributor 3"
        ))
        .feed(&rows)
        .succeeds();
        crate::totals_of_csv(&table)
    };
    for mechanism in ["handover", "tracking"] {
        let replay = format!("replay --every 1d --mechanism {mechanism}");
        assert_eq!(
            totals(&replay),
            crate::expected([("a-b", 200), ("a-c", 100)])
        );
        let people = totals(&format!("{replay} --max-events-per-edge 1"));
        assert_eq!(
            people,
            crate::expected([("a-b", 100), ("a-c", 100), ("a-d", 100)])
        );
    }
    assert_eq!(totals("release").values().sum::<i64>(), 300);

    let best = Process::start(
        "evaluate - --epsilon 100 --every 1d --max-events-per-contributor 1,5 --json",
    )
    .feed(&rows)
    .json();
    assert_eq!(best["best"][0]["flags"], "--max-events-per-contributor 5");
    let plan =
        Process::start("plan --epsilon 1 --max-events-per-contributor 3 --max-events-per-edge 1")
            .succeeds()
            .replace('\n', " ");
    assert!(
        plan.contains("3 events on all together") && plan.contains("a weight counts people"),
        "{plan}"
    );
}
