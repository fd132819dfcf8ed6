//! Groups and the ranges of cuts, from the command line and the daemon.

use serde_json::Value;

use crate::support::{Process, Topics};
use crate::{FLIGHTS, Folder, NEARLY_EXACT, THREE_DAYS, event_of_day_one};

const TEAMS: &str = "vertex,group\na,red\nb,<blue>\nc,<blue>\n";
const CALLS: &str = "source,target,weight,time,user\n\
                     a,b,5,2021-01-01,ann\nc,a,7,2021-01-02,ann\nb,x,4,2021-01-02,bob\n";

fn weight(answer: &Value) -> f64 {
    answer["weight"].as_f64().unwrap().round()
}

/// The flows that are not 0, like `red>blue:5`.
fn flows(answers: &Value) -> Vec<String> {
    let pairs = answers["group_edges"].as_array().unwrap().iter();
    let describe = |pair: &Value| {
        assert!(pair["stderr"].as_f64().unwrap() > 0.0);
        let [source, target] = ["source", "target"].map(|end| pair[end].as_str().unwrap());
        format!("{source}>{target}:{}", weight(pair))
    };
    pairs
        .filter(|pair| weight(pair) != 0.0)
        .map(describe)
        .collect()
}

#[test]
fn flows_between_groups_come_from_replay_and_release() {
    let folder = Folder::new();
    let settings = format!(
        "{} {NEARLY_EXACT} --directed --groups {}",
        folder.write("calls.csv", CALLS),
        folder.write("teams.csv", TEAMS)
    );
    for command in ["release", "replay --every 1d"] {
        for name in ["saved.jsonl", "saved.graphml"] {
            let saved = folder.path(name);
            Process::start(&format!("{command} {settings} -o {saved}")).succeeds();
            let answers =
                Process::start(&format!("query {saved} --by-group --cut b,c --json")).json();
            assert_eq!(
                flows(&answers),
                ["<blue>>:4", "<blue>>red:7", "red><blue>:5"]
            );
            assert_eq!(weight(&answers["cut"]), 11.0);
            assert_eq!(answers["cut"]["from_groups"], true);
        }
    }

    let saved = folder.path("all.jsonl");
    Process::start(&format!(
        "replay {settings} --every 1d --emit all -o {saved}"
    ))
    .succeeds();
    let period = Process::start(&format!("query {saved} --by-group --since 1 --json")).json();
    assert_eq!(flows(&period), ["<blue>>:4", "<blue>>red:7"]);
    let table = Process::start(&format!("query {saved} --by-group")).succeeds();
    assert!(
        table.contains("<blue> -> \"\"") && table.contains('±'),
        "{table}"
    );

    let csv = folder.path("saved.csv");
    Process::start(&format!("release {settings} -o {csv}")).succeeds();
    Process::start(&format!("query {csv} --by-group")).fails(1, "made with --groups");
}

#[test]
fn a_one_off_release_with_bounds_is_a_stream_of_one_round_and_needs_no_times() {
    let bounds = "--max-edges-per-contributor 1 --max-events-per-edge 2";
    let mut rows = String::from("source,target,contributor\n");
    for contributor in 0..50 {
        rows += &format!("a,b,{contributor}\n").repeat(3);
    }
    let release = Process::start(&format!("release - {NEARLY_EXACT} {bounds} --format jsonl"));
    let release = release.feed(rows).json();
    assert_eq!(release["mechanism"], "handover");
    assert_eq!(release["unit"], "contributor");
    assert_eq!(weight(&release["edges"][0]), 100.0);

    let anonymous = Process::start(&format!("release - --epsilon 1 {bounds}"));
    anonymous
        .feed("source,target\na,b\n")
        .fails(1, "no contributor column");
}

#[test]
fn wrong_groups_are_refused_by_name() {
    let folder = Folder::new();
    let twice = folder.write("twice.csv", &format!("{TEAMS}a,green\n"));
    let teams = folder.write("teams.csv", TEAMS);
    let plan = |flags: &str| Process::start(&format!("plan --epsilon 1 {flags}"));
    plan(&format!("--groups {twice}")).fails(2, "\"a\" is in two groups");
    plan(&format!("--groups {teams} --mechanism filter")).fails(2, "groups needs");
    plan("--group-share 0.1").fails(2, "group_share needs groups");

    let words = plan(&format!("--groups {teams}")).succeeds();
    assert!(words.contains("a pair of groups"), "{words}");
    for (mechanism, variance_ratio) in [("tracking", 0.75 / 0.05), ("handover", 1.0 / 0.09)] {
        let figures = plan(&format!("--groups {teams} --mechanism {mechanism} --json")).json();
        let ratio =
            figures["group_sigma"].as_f64().unwrap() / figures["edge_sigma"].as_f64().unwrap();
        assert!((ratio.powi(2) - variance_ratio).abs() < 0.01, "{figures}");
    }
}

#[test]
fn the_range_leads_where_much_of_a_cut_is_inferred() {
    let folder = Folder::new();
    let mut rows = String::from("source,target,weight\nx,y,90000\n");
    for source in 0..60 {
        for target in 0..source {
            rows += &format!("{source},{target},8\n");
        }
    }
    let events = folder.write("light.csv", &rows);
    let saved = folder.path("saved.jsonl");
    let release = format!("release {events} --epsilon 1 --mechanism tracking");
    Process::start(&format!("{release} -o {saved}")).succeeds();

    let first_row = |labels: &str| {
        let table = Process::start(&format!("query {saved} --cut {labels}")).succeeds();
        table.lines().nth(1).unwrap().to_owned()
    };
    let inferred = first_row("0,1,2,3,4,5,6,7,8,9");
    assert!(
        inferred.contains(" to ") && !inferred.contains('±'),
        "{inferred}"
    );
    assert!(first_row("x").contains('±'));

    let cut =
        &Process::start(&format!("query {saved} --cut 0,1,2,3,4,5,6,7,8,9 --json")).json()["cut"];
    assert!(cut["low"].as_f64().unwrap() < 4000.0 && cut["high"].as_f64().unwrap() > 4000.0);
    let parts = weight(&cut["published"]) + weight(&cut["background"]);
    assert!((weight(cut) - parts).abs() <= 1.0, "{cut}");

    // CSV keeps no strengths, but its background counts if it was filled in.
    let filled = folder.path("filled.csv");
    Process::start(&format!("{release} --fill -o {filled}")).succeeds();
    let cut = &Process::start(&format!("query {filled} --cut 0 --json")).json()["cut"];
    assert!(
        (weight(cut) - 472.0).abs() < 150.0 && cut["high"].is_null(),
        "{cut}"
    );
}

#[test]
fn replay_of_the_last_round_alone_points_to_release() {
    let notes = |flags: &str| {
        let replay = Process::start(&format!("replay - --epsilon 1 --every 1d {flags}"));
        replay.feed(CALLS).log()
    };
    assert!(notes("").contains("release --mechanism handover would be more accurate"));
    assert!(!notes("--emit all").contains("more accurate"));
}

#[test]
fn evaluate_measures_cuts_around_groups_or_found_communities() {
    let folder = Folder::new();
    let airports = "vertex,group\nJFK,queens\nLGA,queens\nLAX,west\nSFO,west\nHND,abroad\n";
    let groups = folder.write("airports.csv", airports);
    let report = folder.path("report.html");
    let evaluate = format!("evaluate {FLIGHTS} --epsilon 1 --one-off --fill --json");

    let given = Process::start(&format!("{evaluate} --groups {groups} --report {report}")).json();
    assert_eq!(given["communities"]["count"], 3);
    let [
        ..,
        filter,
        tracking,
        with_groups,
        handover,
        handover_with_groups,
    ] = &given["results"].as_array().unwrap()[..]
    else {
        panic!("{given}");
    };
    assert!(filter["communities_in_range"].is_null());
    assert_eq!([&tracking["groups"], &with_groups["groups"]], [false, true]);
    assert_eq!(
        [&handover["groups"], &handover_with_groups["groups"]],
        [false, true]
    );
    for result in [tracking, with_groups, handover, handover_with_groups] {
        let error = result["community_cut_error"].as_f64().unwrap();
        assert!(error > 0.0 && error < 0.01, "{result}");
    }
    let page = std::fs::read_to_string(report).unwrap();
    assert!(page.contains("Answered against true cuts"));

    let found = Process::start(&format!("{evaluate} --mechanism tracking")).json();
    let truth = found["communities"]["true_modularity"].as_f64().unwrap();
    let released = found["results"][0]["modularity"].as_f64().unwrap();
    assert!(truth > 0.15 && (released - truth).abs() < 0.01, "{found}");
}

#[test]
fn the_daemon_publishes_groups_and_keeps_to_its_table() {
    let folder = Folder::new();
    let topics = Topics::new("groups", 1);
    topics.send([event_of_day_one()]);
    let with = |table: &str| {
        let groups = folder.write("teams.csv", table);
        topics.daemon(&format!("{NEARLY_EXACT} {THREE_DAYS} --groups {groups}"))
    };
    with(TEAMS).succeeds();
    let answers = topics.command("query", "--by-group --json").json();
    assert_eq!(flows(&answers), ["<blue>>red:5"]);

    with("group;vertex\n<blue>;c\n<blue>;b\nred;a\n").succeeds();
    let mut changed = with(&TEAMS.replace("c,<blue>", "c,red"));
    assert_ne!(changed.exit_code(), 0);
    assert!(
        changed
            .stderr()
            .contains("groups is 3 vertices with digest")
    );
}

#[test]
fn the_status_page_colours_vertices_by_group() {
    let folder = Folder::new();
    let topics = Topics::new("group-colours", 1);
    topics.send([event_of_day_one()]);
    let groups = folder.write("teams.csv", TEAMS);
    let daemon = topics.daemon(&format!("{NEARLY_EXACT} --every 1~event --groups {groups}"));
    daemon.reaches("hushgraph_published_round{shard=\"0\"}", 1.0);

    let (_, page) = daemon.get("listen", "/");
    let fills = page.split("style=\"fill:").skip(1);
    let fills: Vec<_> = fills.map(|rest| rest.split('"').next().unwrap()).collect();
    assert!(fills.len() == 2 && fills[0] != fills[1], "{page}");
    assert!(page.contains("<bdi>&lt;blue&gt;</bdi>") && !page.contains("<blue>"));
}
