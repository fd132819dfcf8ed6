//! Levels of groups, from the command line.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::support::{Process, Topics};
use crate::{Folder, NEARLY_EXACT, THREE_DAYS, event_of_day_one, expected, totals_of_csv};

/// As a real table is: its first column has the labels, one vertex is there twice, and one has no district.
const STATIONS: &str = "station_id,name,district,city\n\
    a,Zoo,Mitte,Berlin\nb,Dom,Altstadt,Köln\nc,Ufer,Deutz,Köln\nc,Ufer (moved),Deutz,Köln\nd,Feld,,Berlin\n";
const TRIPS: &str = "source,target,weight,time,mode\n\
    a,b,100,2014-03-03,bus\na,c,20,2014-03-04,tram\nb,c,7,2014-03-05,bus\nd,b,300,2014-03-06,bus\n\
    a,b,50,2014-04-01,bus\nelsewhere,a,9,2014-04-02,bus\n";

fn replay(folder: &Folder, flags: &str) -> Process {
    let trips = folder.write("trips.csv", TRIPS);
    let stations = folder.write("stations.csv", STATIONS);
    Process::start(&format!(
        "replay {trips} {NEARLY_EXACT} --directed --every 1mo --groups {stations} {flags}"
    ))
}

/// Like `a>b:5`, for each that is not about 0.
fn flows(edges: &Value) -> Vec<String> {
    let flow = |edge: &Value| {
        let weight = edge["weight"].as_f64().unwrap().round();
        let [source, target] = ["source", "target"].map(|end| edge[end].as_str().unwrap());
        (weight != 0.0).then(|| format!("{source}>{target}:{weight}"))
    };
    edges.as_array().unwrap().iter().filter_map(flow).collect()
}

#[test]
fn a_release_has_each_level_and_every_reader_can_choose_one() {
    let folder = Folder::new();
    let saved = folder.path("months.jsonl");
    let said = replay(
        &folder,
        &format!("--levels district,city --emit all -o {saved}"),
    )
    .log();
    assert!(said.contains("reading the vertex from \"station_id\""));

    let text = std::fs::read_to_string(&saved).unwrap();
    let last: Value = serde_json::from_str(text.lines().last().unwrap()).unwrap();
    assert_eq!(last["levels"][0]["pairs"], last["group_edges"]);
    assert_eq!(last["levels"][1]["name"], "city");
    assert_eq!(
        flows(&last["levels"][1]["pairs"]),
        [">Berlin:9", "Berlin>Köln:470", "Köln>Köln:7"]
    );
    assert_eq!(last["vertices"][3]["groups"], json!(["", "Berlin"]));

    let query = |flags: &str| Process::start(&format!("query {saved} --json {flags}")).json();
    assert_eq!(
        flows(&query("--by-group --round 1")["group_edges"]),
        [
            ">Altstadt:300",
            "Altstadt>Deutz:7",
            "Mitte>Altstadt:100",
            "Mitte>Deutz:20"
        ]
    );
    assert_eq!(
        flows(&query("--by-group --level city --since 1")["group_edges"]),
        [">Berlin:9", "Berlin>Köln:50"]
    );
    assert_eq!(
        flows(&query("--level city --top 1")["heaviest"]),
        ["Berlin>Köln:470"]
    );
    let history = query("--level city --edge Berlin,Köln --history");
    assert_eq!(
        history["history"][0]["weight"].as_f64().unwrap().round(),
        420.0
    );

    let table = replay(
        &folder,
        "--levels district,city --level city --min-weight 1",
    )
    .succeeds();
    assert_eq!(
        totals_of_csv(&table),
        expected([
            ("(not listed)-Berlin", 9),
            ("Berlin-Köln", 470),
            ("Köln-Köln", 7)
        ])
    );
    Process::start(&format!("query {saved} --level region")).fails(2, "one of district, city");
    let statement = Process::start(&format!("describe {saved}")).succeeds();
    assert!(statement.contains("## The levels"));
}

#[test]
fn a_cut_takes_the_name_of_a_group_and_the_level_that_answers_best() {
    let folder = Folder::new();
    let saved = folder.path("months.jsonl");
    replay(&folder, &format!("--levels district,city -o {saved}")).succeeds();
    let cut = |flags: &str| Process::start(&format!("query {saved} --json {flags}")).json();

    for (flags, weight) in [
        ("--cut Berlin", 470.0),
        ("--cut Mitte --to Köln", 170.0),
        ("--cut Altstadt,c --to Berlin", 0.0),
    ] {
        let answer = cut(flags);
        assert_eq!(
            answer["cut"]["weight"].as_f64().unwrap().round(),
            weight,
            "{flags}"
        );
        assert_eq!(answer["cut"]["from_groups"], true, "{flags}");
        assert_eq!(answer["unknown_labels"], Value::Null);
    }
    for (flags, near_matches) in [
        ("--cut Berlim", json!(["Berlin"])),
        ("--strength Berlim", json!([])),
    ] {
        let unknown = &cut(flags)["unknown_labels"]["labels"][0];
        assert_eq!(unknown["near_matches"], near_matches, "{flags}");
    }

    // The districts could answer too, with six pairs where the cities need two.
    let by_city = cut("--by-group --level city --cut Köln");
    let pairs = by_city["group_edges"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|pair| pair["source"] == "Köln" && pair["target"] != "Köln");
    let variance: f64 = pairs
        .map(|pair| pair["stderr"].as_f64().unwrap().powi(2))
        .sum();
    assert!((by_city["cut"]["stderr"].as_f64().unwrap() / variance.sqrt() - 1.0).abs() < 1e-9);
    Process::start(&format!("query {saved} --cut Köln --to Deutz"))
        .fails(2, "must not share a vertex");
}

#[test]
fn levels_are_by_category_too_and_a_saved_level_has_periods() {
    let folder = Folder::new();
    let saved = folder.path("cities.jsonl");
    replay(
        &folder,
        &format!("--levels district,city --by mode --level city --emit all -o {saved}"),
    )
    .succeeds();
    let query = |flags: &str| Process::start(&format!("query {saved} --json {flags}")).json();
    assert_eq!(
        flows(&query("--category tram")["heaviest"]),
        ["Berlin>Köln:20"]
    );
    assert_eq!(
        flows(&query("--category bus --since 1")["heaviest"]),
        ["Berlin>Köln:50"]
    );
    let statement = Process::start(&format!("describe {saved}"))
        .succeeds()
        .replace('\n', " ");
    assert!(statement.contains("Each row is a pair of groups of the level city"));
}

#[test]
fn a_group_may_be_named_like_its_level_and_a_header_may_repeat() {
    let folder = Folder::new();
    let trips = folder.write("trips.csv", "source,target,weight\na,b,5\n");
    let table = folder.write(
        "groups.csv",
        "id,borough\na,Borough\nid,borough\nb,Camden\n",
    );
    let release = Process::start(&format!(
        "release {trips} {NEARLY_EXACT} --groups {table} --levels borough --format jsonl"
    ))
    .json();
    assert_eq!(flows(&release["group_edges"]), ["Borough>Camden:5"]);
    assert_eq!(release["vertices"].as_array().unwrap().len(), 2);
}

#[test]
fn the_table_alone_says_whether_every_pair_is_listed() {
    let folder = Folder::new();
    let trips = folder.write("trips.csv", "source,target,weight\nv0,v1,5\n");
    for (groups, pairs) in [(256, 257 * 258 / 2), (257, 1)] {
        let mut table = String::from("vertex,group\n");
        for number in 0..groups {
            writeln!(table, "v{number},g{number}").unwrap();
        }
        let table = folder.write("groups.csv", &table);
        let release = Process::start(&format!(
            "release {trips} {NEARLY_EXACT} --groups {table} --format jsonl"
        ))
        .json();
        assert_eq!(release["group_edges"].as_array().unwrap().len(), pairs);
        assert_eq!(flows(&release["group_edges"]), ["g0>g1:5"]);
    }
}

#[test]
fn wrong_levels_are_refused_by_name_before_any_budget_is_spent() {
    let folder = Folder::new();
    let ledger = folder.path("ledger");
    for (flags, cause) in [
        ("", "--levels chooses other columns"),
        (
            "--levels borough",
            "its columns are \"station_id\", \"name\"",
        ),
        ("--levels name", "is in two groups"),
        ("--levels city,city", "names \"city\" twice"),
        (
            "--levels city --vertex-column code",
            "no column \"code\" for the vertex",
        ),
        (
            "--levels district,city --mechanism tracking",
            "need the handover mechanism",
        ),
        ("--levels city --level district", "must be one of city"),
    ] {
        let mut run = replay(&folder, &format!("{flags} --ledger {ledger}"));
        assert!(
            run.exit_code() != 0 && run.stderr().contains(cause),
            "{flags}"
        );
    }
    assert_eq!(std::fs::read_to_string(ledger).unwrap_or_default(), "");
    let one_level = replay(
        &folder,
        "--levels city --mechanism tracking --level city --min-weight 99",
    )
    .succeeds();
    assert_eq!(totals_of_csv(&one_level), expected([("Berlin-Köln", 470)]));
}

#[test]
fn the_daemon_publishes_levels_and_keeps_to_them() {
    let folder = Folder::new();
    let topics = Topics::new("levels", 1);
    topics.send([event_of_day_one()]);
    let stations = folder.write("stations.csv", STATIONS);
    let with = |levels: &str| {
        topics.daemon(&format!(
            "{NEARLY_EXACT} {THREE_DAYS} --groups {stations} --levels {levels}"
        ))
    };
    with("district,city").succeeds();
    assert_eq!(
        flows(
            &topics
                .command("query", "--by-group --level city --json")
                .json()["group_edges"]
        ),
        ["Berlin>Köln:5"]
    );
    let table = topics
        .command("fetch", "--level district --min-weight 1")
        .succeeds();
    assert_eq!(totals_of_csv(&table), expected([("Altstadt-Mitte", 5)]));
    with("city,district").fails(2, "levels is city of 4 vertices");
}

#[test]
fn a_name_with_several_meanings_gets_a_note_of_the_one_that_is_taken() {
    let folder = Folder::new();
    let groups = folder.write("groups.csv", "vertex,district,city\n1,X,Y\n2,1,X\n3,Z,Y\n");
    let saved = folder.path("saved.jsonl");
    Process::start(&format!(
        "release - {NEARLY_EXACT} --groups {groups} --levels district,city -o {saved}"
    ))
    .feed("source,target,weight\n1,2,100\n2,3,20\n")
    .succeeds();

    for (flags, weight, note) in [
        (
            "--cut X",
            100.0,
            Some("\"X\" for a group of the level \"district\""),
        ),
        ("--cut X --level city", 120.0, None),
        ("--cut 1", 100.0, Some("\"1\" for the vertex")),
        ("--cut 1 --level district", 120.0, None),
        ("--cut Z", 20.0, None),
        (
            "--cut Z --level city",
            20.0,
            Some("\"Z\" for a group of the level \"district\""),
        ),
    ] {
        let log = Process::start(&format!("query {saved} {flags}")).log();
        assert!(
            note.map_or(log.is_empty(), |note| log.contains(note)),
            "{flags}: {log}"
        );
        let answer = Process::start(&format!("query {saved} {flags} --json")).json();
        assert_eq!(
            answer["cut"]["weight"].as_f64().unwrap().round(),
            weight,
            "{flags}"
        );
    }
    let log = Process::start(&format!("query {saved} --strength Z")).log();
    assert!(log.contains("--level asks about groups"), "{log}");
}
