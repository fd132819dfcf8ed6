//! Data as people have it: what the commands make of it, and what they say about it.

use std::io::Read;

use crate::support::{Process, Topics};
use crate::{NEARLY_EXACT, THREE_DAYS, expected, totals, totals_of_csv};

const BOTH_WAYS: &str = "source,target,weight\na,b,100\nb,a,40\n";

fn on(input: &str, arguments: &str) -> Process {
    Process::start(arguments).feed(input)
}

/// The answer to a query for a cut, to the nearest whole number.
fn cut(arguments: &str) -> f64 {
    let answer = Process::start(&format!("query {arguments} --json")).json();
    answer["cut"]["weight"].as_f64().unwrap().round()
}

#[test]
fn every_extension_gives_its_own_format_and_keeps_the_direction() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    let release = |name| {
        let output = path(name);
        on(
            BOTH_WAYS,
            &format!("release - {NEARLY_EXACT} --directed -o {output}"),
        )
    };

    for (name, first_bytes) in [
        ("d.csv", &b"sour"[..]),
        ("d.csv.gz", b"\x1f\x8b"),
        ("d.jsonl.gz", b"\x1f\x8b"),
        ("d.parquet", b"PAR1"),
    ] {
        release(name).succeeds();
        assert!(std::fs::read(path(name)).unwrap().starts_with(first_bytes));
        assert_eq!(cut(&format!("{} --cut a", path(name))), 100.0, "{name}");
    }
    let mut json = String::new();
    let compressed = std::fs::File::open(path("d.jsonl.gz")).unwrap();
    let mut decoder = flate2::read::GzDecoder::new(compressed);
    decoder.read_to_string(&mut json).unwrap();
    assert!(json.starts_with('{'));

    for (name, extension) in [
        ("d.gexf", ".gexf"),
        ("d.gml.gz", ".gml"),
        ("d.csv.zst", ".zst"),
    ] {
        release(name).fails(2, &format!("does not write {extension} files"));
        assert!(!folder.path().join(name).exists());
    }
}

#[test]
fn a_csv_file_with_both_ways_of_a_pair_must_be_said_to_be_directed_or_not() {
    on(BOTH_WAYS, "query - --cut a").fails(1, "give --directed");
    for (flag, weight) in [("--directed", 100.0), ("--directed=false", 140.0)] {
        let answer = on(BOTH_WAYS, &format!("query - --cut a --json {flag}")).json();
        assert_eq!(answer["cut"]["weight"], weight);
    }
}

#[test]
fn years_get_a_warning_until_they_have_a_format() {
    let years = "source,target,time\na,b,2019\na,b,2020\n";
    let replay = format!("replay - {NEARLY_EXACT} --every 365d --format jsonl");
    assert!(on(years, &replay).log().contains("first day of 1970"));

    let mut formatted = on(
        years,
        &format!("{replay} --time-format %Y --start 2019-01-01"),
    );
    assert_eq!(formatted.exit_code(), 0);
    assert!(!formatted.stderr().contains("1970"));
    assert!(
        formatted
            .stdout()
            .contains(r#""round":2,"start":"2020-01-01T00:00:00Z""#)
    );
}

#[test]
fn a_weight_over_the_cap_names_the_cap() {
    let log = on("u,v,weight\na,b,5000000000000\n", "release - --epsilon 1").log();
    let warning = log.lines().find(|line| line.contains("cut down")).unwrap();
    for words in ["warning: ", "4,294,967,296", "--sensitivity"] {
        assert!(warning.contains(words), "{warning}");
    }
}

#[test]
fn clamp_is_not_advised_for_a_table_of_counts() {
    for (table, is_of_counts) in [
        ("origin,dest,count\na,b,900\n", true),
        (BOTH_WAYS, true),
        ("source,target,weight\na,b,12.5\nb,c,80\n", false),
    ] {
        let log = on(table, "release - --epsilon 1").log();
        assert!(log.contains("published outright"), "{log}");
        assert_eq!(log.contains("--clamp"), !is_of_counts, "{log}");
    }
}

#[test]
fn an_empty_release_is_explained_by_the_threshold_alone() {
    let plan = "plan --epsilon 1 --horizon 1 --mechanism tracking --json";
    let threshold = Process::start(plan).json()["edge_threshold"]
        .as_f64()
        .unwrap();
    let explanation = |table: &str, command: &str| {
        let log = on(
            table,
            &format!("{command} - --epsilon 1 --mechanism tracking"),
        )
        .log();
        let line = log.lines().find(|line| line.contains("has no edges"));
        line.map(String::from)
    };

    let of_one_row = explanation("u,v\na,b\n", "release").unwrap();
    assert!(
        of_one_row.contains(&format!("about {threshold:.1}")),
        "{of_one_row}"
    );
    assert!(of_one_row.contains("--epsilon"));
    let others = explanation("u,v\na,b\nc,d\n", "replay --every 5~events");
    assert_eq!(others.unwrap(), of_one_row);
    assert_eq!(explanation("u,v,weight\na,b,9000\n", "release"), None);
}

#[test]
fn split_targets_says_what_is_hidden() {
    let mail = "from,to\nann,\"bo, cy\"\n";
    let release = format!("release - {NEARLY_EXACT} --split-targets ,");
    assert!(
        on(mail, &release)
            .log()
            .contains("warning: under --split-targets")
    );

    let bounds = "--columns contributor=from --max-edges-per-contributor 2 --max-events-per-edge 1";
    let log = on(mail, &format!("{release} {bounds}")).log();
    assert!(log.contains("note: under --split-targets a row is up to 1,000 events"));
    assert!(log.contains("contributor bounds hide it whole"));
}

#[test]
fn a_bipartite_stream_marks_each_label_once_and_stays_bipartite() {
    let topics = Topics::new("bipartite", 1);
    let event = r#"{"source":1,"target":2,"weight":5,"time":"2020-01-01"}"#;
    topics.send([event.into()]);
    let produce = topics.command("produce", "- --bipartite");
    produce.feed("u,v,w,t\n2,1,4,2020-01-02\n").succeeds();

    let settings = format!("{NEARLY_EXACT} {THREE_DAYS}");
    topics.daemon(&format!("{settings} --bipartite")).succeeds();
    let apart = expected([("source:1-target:2", 5), ("source:2-target:1", 4)]);
    assert_eq!(totals(&topics.whole_rounds()[2]), apart);
    assert_eq!(
        totals_of_csv(&topics.command("fetch", "").succeeds()),
        apart
    );
    topics.daemon(&settings).fails(2, "bipartite is unset");
}

#[test]
fn records_that_need_a_setting_name_it_in_the_dead_letter_and_the_log() {
    let topics = Topics::new("unread", 1);
    let avro = b"\0\0\0\0\x01\x02a\x02b".to_vec();
    let connect = br#"{"schema":{"type":"struct"},"payload":{"source":"a","target":"b"}}"#;
    topics.send([avro, connect.into()]);

    let log = topics.daemon(&format!("--epsilon 1 {THREE_DAYS}")).log();
    let letters = topics.read("rejects", "read_committed");
    assert_eq!(letters.len(), 2);
    for remedy in ["set schema_registry", "set fields"] {
        let mut messages = letters
            .iter()
            .map(|letter| &letter.headers["hushgraph.message"]);
        assert!(messages.any(|message| message.contains(remedy)), "{remedy}");
        assert!(log.contains(remedy), "{log}");
    }
}
