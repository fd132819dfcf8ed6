//! The commands that work on files.

use std::process::Stdio;

use crate::support::{Process, Topics, hushgraph};
use crate::{FLIGHTS, NEARLY_EXACT, expected, totals_of_csv};

const BOUNDS: &str = "--max-edges-per-contributor 1 --max-events-per-edge 2";
const VISITS: &str = "source,target,Contributor,time\na,b,ann,2021-01-01\n";
const CALLS: &str =
    "source,target,weight,time\nb,a,4,2021-01-03\na,b,5,2021-01-01\nc,a,7,2021-01-02\n";

/// Starts a command with this text as its standard input.
fn on(input: &str, arguments: &str) -> Process {
    Process::start(arguments).feed(input)
}

/// The warnings of a command that succeeds.
fn warnings(input: &str, arguments: &str) -> String {
    let mut process = on(input, arguments);
    assert_eq!(process.exit_code(), 0);
    let stderr = process.stderr();
    stderr
        .lines()
        .filter(|line| line.starts_with("warning: "))
        // These inputs are too small to show anything, and `tables.rs` tests the warning of that.
        .filter(|line| !line.contains("what could help"))
        .collect::<Vec<_>>()
        .join("\n")
}

#[test]
fn the_flights_reach_the_reference_accuracy() {
    let evaluation = Process::start(&format!(
        "evaluate {FLIGHTS} --epsilon 1 --delta 1e-6 --every 1d --runs 10 --fill --json"
    ))
    .json();
    assert_eq!(evaluation["events"], 336_776);
    assert_eq!(evaluation["edges"], 224);
    assert_eq!(evaluation["rounds"], 366);

    let results = evaluation["results"].as_array().unwrap();
    for (result, reference) in results.iter().zip([0.267, 0.116, 0.021]) {
        let error = result["edge_error"].as_f64().unwrap();
        assert!((error / reference - 1.0).abs() < 0.1, "{result}");
    }
    let tracking = &results[2];
    assert!(tracking["cut_error"].as_f64().unwrap() < 0.006);
    assert!(tracking["spectral_error"].as_f64().unwrap() < 0.006);
}

#[test]
fn replay_sorts_rows_and_emits_every_round() {
    let mut replay = on(
        CALLS,
        &format!("replay - {NEARLY_EXACT} --every 1d --emit all"),
    );
    assert_eq!(replay.exit_code(), 0);
    let mut rows = Vec::new();
    for row in replay.stdout().lines().skip(1) {
        let cells: Vec<_> = row.split(',').collect();
        let edge = cells[..2].concat();
        let weight: f64 = cells[2].parse().unwrap();
        let round = cells[3];
        rows.push(format!("{edge}{weight:.0}@{round}"));
    }
    assert_eq!(rows, ["ab5@1", "ab5@2", "ac7@2", "ab9@3", "ac7@3"]);
    assert!(replay.stderr().contains("treated as public"));
    assert!(replay.stderr().contains("above 10"));

    let bounded = on(
        CALLS,
        &format!(
            "replay - {NEARLY_EXACT} --every 1d --start 2021-01-02 --end 2021-01-09 --directed"
        ),
    );
    assert_eq!(
        totals_of_csv(&bounded.succeeds()),
        expected([("b-a", 4), ("c-a", 7)])
    );
    let counted = on(
        CALLS,
        &format!("replay - {NEARLY_EXACT} --every 2~events --format jsonl"),
    )
    .json();
    assert_eq!(counted["round"], 2);
    assert_eq!(counted["horizon"], 2);
}

#[test]
fn a_bad_row_or_a_stray_date_leaves_no_output() {
    let directory = tempfile::tempdir().unwrap();
    let replay = format!(
        "replay - --epsilon 1 -o {}/out.csv",
        directory.path().display()
    );
    on(&format!("{CALLS}a,b,x,2021-01-01\n"), &replay)
        .fails(1, "line 5: the weight \"x\" is not a number");
    on(&format!("{CALLS}a,b,1,1970-01-01\n"), &replay).fails(1, "the limit is 2000000");
    assert_eq!(directory.path().read_dir().unwrap().count(), 0);
    let mut skipping = on(
        &format!("{CALLS}a,b,x,2021-01-01\n"),
        &format!("{replay} --skip-bad-rows"),
    );
    assert_eq!(skipping.exit_code(), 0);
    assert_eq!(directory.path().read_dir().unwrap().count(), 1);
    assert!(skipping.stderr().contains("skipped 1 bad row"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    for format in ["csv", "jsonl"] {
        let mut command = hushgraph(&format!(
            "replay {FLIGHTS} --epsilon 1 --every 1d --emit all --format {format}"
        ));
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        drop(child.stdout.take());
        assert_eq!(child.wait().unwrap().code(), Some(0));
    }
}

#[test]
fn query_answers_from_every_saved_format() {
    let directory = tempfile::tempdir().unwrap();
    let weight = |answer: &serde_json::Value| answer["weight"].as_f64().unwrap().round();
    for extension in ["jsonl", "csv", "graphml", "mtx"] {
        let path = format!("{}/saved.{extension}", directory.path().display());
        for command in ["replay - --every 1d", "release -"] {
            on(CALLS, &format!("{command} {NEARLY_EXACT} -o {path}")).succeeds();
            let answers = Process::start(&format!(
                "query {path} --cut a --to c --strength a --top 1 --json"
            ))
            .json();
            assert_eq!(weight(&answers["cut"]), 7.0);
            assert_eq!(weight(&answers["strengths"][0]), 16.0);
            assert_eq!(weight(&answers["heaviest"][0]), 9.0);
        }
    }
    let path = format!("{}/all.jsonl", directory.path().display());
    on(
        CALLS,
        &format!("replay - {NEARLY_EXACT} --every 1d --emit all -o {path}"),
    )
    .succeeds();
    let period = Process::start(&format!("query {path} --since 1 --top 5 --json")).json();
    let first_published = &period["first_published_in_period"];
    assert_eq!(weight(&period["heaviest"][0]), 4.0);
    assert_eq!(weight(&first_published["heaviest"][0]), 7.0);
    assert!(period["heaviest"][0]["stderr"].as_f64().unwrap() > 0.0);
    Process::start(&format!("query {path} --since 3")).fails(1, "an earlier round");
    Process::start(&format!("query {path} --cut a --to a")).fails(2, "must not share");
}

#[test]
fn each_one_off_mechanism_releases_or_says_why_not() {
    let directory = tempfile::tempdir().unwrap();
    let list = |name: &str, text: &str| {
        let path = directory.path().join(name);
        std::fs::write(&path, text).unwrap();
        path.display().to_string()
    };
    let vertices = list("vertices", "a\nb\nc\n");
    let known = list("known", "source,target\na,b\na,c\nb,c\n");
    let release = |flags: &str| on(CALLS, &format!("release - --epsilon 1000 {flags}"));
    let walk = format!("--mechanism walk --vertices {vertices}");
    assert_eq!(
        totals_of_csv(&release(&format!("{walk} --edge-count 2")).succeeds()),
        expected([("a-b", 9), ("a-c", 7)])
    );
    let public = release(&format!(
        "--mechanism public --known-edges {known} --format jsonl"
    ))
    .json();
    assert_eq!(public["edges"].as_array().unwrap().len(), 3);
    assert_eq!(public["delta"].as_f64(), Some(0.0));

    release(&format!(
        "--mechanism walk --vertices {}",
        list("short", "a\nb\n")
    ))
    .fails(1, "line 4: the vertex \"c\" is not in the public list");
    release(&format!("{walk} --delta 0")).fails(2, "delta");
    release(&format!("{walk} --edge-count 4")).fails(2, "edge_count");
    release("--mechanism walk").fails(2, "--vertices");
    let tracking = release("--mechanism tracking --format jsonl").json();
    assert_eq!(tracking["vertices"].as_array().unwrap().len(), 3);
    assert_eq!(tracking["horizon"], 1);

    let evaluation = on(
        CALLS,
        &format!("evaluate - --epsilon 1000 --vertices {vertices} --known-edges {known} --json"),
    )
    .json();
    let names: Vec<_> = evaluation["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|result| result["mechanism"].as_str().unwrap())
        .collect();
    assert_eq!(
        names,
        ["filter", "filter", "walk", "public", "tracking", "handover"]
    );
    assert!(evaluation["results"][3]["edge_error"].as_f64().unwrap() < 0.01);
}

#[test]
fn contributor_bounds_show_in_releases_plans_and_evaluations() {
    let mut visits = String::from("source,target,user,time\n");
    for user in 0..10 {
        for target in ["b", "b", "b", "c"] {
            visits += &format!("a,{target},{user},0\n");
        }
    }

    let release = on(
        &visits,
        &format!("replay - {NEARLY_EXACT} {BOUNDS} --format jsonl"),
    )
    .json();
    assert_eq!(release["unit"], "contributor");
    assert_eq!(
        release["edges"][0]["weight"].as_f64().unwrap().round(),
        20.0
    );

    let evaluation = on(
        &visits,
        &format!("evaluate - --epsilon 1,2 {BOUNDS} --json"),
    )
    .json();
    assert_eq!(evaluation["results"][1]["weight_dropped"], 0.5);
    assert!(
        Process::start(&format!("plan --epsilon 1 {BOUNDS}"))
            .succeeds()
            .contains("any one contributor")
    );
    on(CALLS, &format!("replay - --epsilon 1 {BOUNDS}")).fails(1, "no contributor column");
}

#[test]
fn a_quoted_line_that_could_be_a_row_needs_a_flag() {
    let rows = "source,target,weight,note\nm,n,5,\"hello\na,b,6,x\nc,d,7,12\"\n";
    let release = |flags: &str| {
        on(
            rows,
            &format!("release - {NEARLY_EXACT} --skip-bad-rows {flags}"),
        )
    };
    release("").fails(
        1,
        "give --multiline-cells if quoted cells may span lines, or --single-line-rows",
    );
    assert_eq!(
        totals_of_csv(&release("--multiline-cells").succeeds()),
        expected([("m-n", 5)])
    );
    assert_eq!(
        totals_of_csv(&release("--single-line-rows").succeeds()),
        expected([("a-b", 6), ("c-d", 7)])
    );
    release("--multiline-cells --single-line-rows").fails(2, "cannot be used with");
}

#[test]
fn a_heavy_event_is_said_to_be_published_outright() {
    let payment = "from,to,value\np1,p2,480\n";
    for command in [
        "release - --epsilon 1",
        "replay - --epsilon 1 --every 1~events",
    ] {
        let said = warnings(payment, command);
        for words in [
            "published outright",
            "labels",
            "exact weight",
            "--sensitivity",
            "--clamp",
        ] {
            assert!(said.contains(words), "{said}");
        }
        assert!(!said.contains("partly hidden"), "{said}");
        for remedy in ["--sensitivity 480", "--clamp"] {
            assert_eq!(warnings(payment, &format!("{command} {remedy}")), "");
        }
    }
}

#[test]
fn a_contributor_column_with_no_bounds_is_warned_of() {
    let warning = "only single events are hidden";
    let by_user = VISITS.replace("Contributor", "user");
    let json = r#"{"source":"a","target":"b","contributor":"ann","time":0}"#;
    for command in ["replay", "release", "evaluate"] {
        let said = |input, flags| warnings(input, &format!("{command} - --epsilon 1 {flags}"));
        for named in [
            said(VISITS, ""),
            said(json, ""),
            said(&by_user, "--columns contributor=user"),
        ] {
            assert!(named.contains(warning), "{command}: {named}");
            assert!(named.contains("--max-edges-per-contributor and --max-events-per-edge"));
        }
        assert!(!said(&by_user, "").contains(warning));
        assert!(!said(VISITS, "--columns contributor=").contains(warning));
        if command != "release" {
            assert!(!said(VISITS, BOUNDS).contains(warning));
        }
    }
}

#[test]
fn produce_passes_contributors_on_without_a_warning() {
    let topics = Topics::new("contributors", 1);
    let mut produce = topics.command("produce", "-").feed(VISITS);
    assert_eq!(produce.exit_code(), 0);
    assert!(
        !produce.stderr().contains("warning"),
        "{}",
        produce.stderr()
    );
}

#[test]
fn under_contributor_bounds_the_default_span_is_warned_of() {
    let said = |flags: &str| warnings(VISITS, &format!("replay - --epsilon 1 --every 1d {flags}"));
    let warning = "can betray one contributor";
    assert!(said(BOUNDS).contains(warning));
    assert!(said(&format!("{BOUNDS} --start 2021-01-01")).contains(warning));
    assert_eq!(
        said(&format!("{BOUNDS} --start 2021-01-01 --end 2021-01-05")),
        ""
    );
    assert!(!said("").contains("span"));
}

#[test]
fn no_csv_is_written_under_the_name_of_a_map() {
    let directory = tempfile::tempdir().unwrap();
    for extension in ["topojson", "shp", "GPKG", "kml.gz"] {
        let output = directory.path().join("flows").with_extension(extension);
        on(
            CALLS,
            &format!("release - --epsilon 1 -o {}", output.display()),
        )
        .fails(2, "hushgraph does not write");
    }
    assert_eq!(directory.path().read_dir().unwrap().count(), 0);
}

#[test]
fn in_csv_an_error_is_rounded_as_its_weight_is() {
    for (sensitivity, stderr) in [("0.01", "0.063"), ("1", "6.3"), ("100", "630")] {
        let flags = format!("--epsilon 1 --mechanism tracking --sensitivity {sensitivity}");
        let csv = on(
            "source,target,weight\na,b,90000\n",
            &format!("release - {flags}"),
        )
        .succeeds();
        assert!(csv.ends_with(&format!(",{stderr}\n")), "{csv}");
    }
}

#[test]
fn a_matrix_has_no_rounds_counted_in_events() {
    for command in ["replay", "evaluate"] {
        let arguments = format!("{command} - --epsilon 1 --matrix --every 2~events");
        on(",a,b\na,0,9\nb,4,0\n", &arguments).fails(2, "--matrix cannot go with rounds");
    }
}

#[test]
fn known_edges_need_no_mechanism_and_can_be_planned() {
    let known = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&known, "source,target\nb,c\n").unwrap();
    let flags = format!("{NEARLY_EXACT} --known-edges {}", known.path().display());
    assert_eq!(
        totals_of_csv(&on(CALLS, &format!("release - {flags}")).succeeds()),
        expected([("a-b", 9), ("a-c", 7), ("b-c", 0)])
    );
    let plan = Process::start(&format!("plan {flags} --json")).json();
    assert_eq!(plan["known_edges"], 1);
}

/// A sorted file is summed as it is read. An unsorted one is read again, and a pipe is held whole.
#[test]
fn rounds_counted_in_events_are_the_same_however_the_events_come() {
    let row = |event: u32| {
        format!(
            "v{},v{},2,{}\n",
            event / 70,
            event % 3,
            1_700_000_000 + event
        )
    };
    let table = |rows: Vec<String>| format!("source,target,weight,time\n{}", rows.concat());
    let sorted = table((0..1050).map(row).collect());
    let unsorted = table((0..900).chain((900..1050).rev()).map(row).collect());

    let folder = tempfile::tempdir().unwrap();
    let flags = format!("{NEARLY_EXACT} --mechanism handover --every 100~events");
    let results_of = |file: &str, input: &str| {
        let releases = on(
            input,
            &format!("replay {file} {flags} --emit all --format jsonl"),
        )
        .succeeds();
        let total_of = |line: &str| {
            let release: serde_json::Value = serde_json::from_str(line).unwrap();
            let edges = release["edges"].as_array().unwrap().iter();
            edges
                .map(|edge| edge["weight"].as_f64().unwrap().round())
                .sum::<f64>()
        };
        let evaluation = on(
            input,
            &format!("evaluate {file} {flags} --window 200~events --json"),
        )
        .json();
        assert_eq!(evaluation["rounds"], 11);
        assert!(
            evaluation["results"][0]["edge_error"].as_f64().unwrap() < 0.01,
            "{evaluation}"
        );
        (
            releases.lines().map(total_of).collect::<Vec<_>>(),
            evaluation["edges"].clone(),
        )
    };

    let totals = (1..=11).map(|round| f64::from(2 * (100 * round).min(1050)));
    // The last two rounds have the events from 900 on, and so three sources.
    let expected = (totals.collect(), 9.into());
    assert_eq!(results_of("-", &sorted), expected);
    for (name, table) in [("sorted.csv", sorted), ("unsorted.csv", unsorted)] {
        let path = folder.path().join(name);
        std::fs::write(&path, table).unwrap();
        assert_eq!(results_of(path.to_str().unwrap(), ""), expected, "{name}");
    }
}
