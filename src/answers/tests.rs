//! Questions about releases that are written by hand.

mod statement;

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{History, HistoryOptions, InMemory, Report, Request, Round, parse_parameters};
use crate::graph::Time;
use crate::message::TimeReader;
use crate::reader::Assembler;

const START_OF_2013: i64 = 1_356_998_400;

/// Daily rounds from 2013-01-01, in which JFK-LAX gains 100 a day, and a second edge appears in
/// round 3.
fn days(rounds: impl IntoIterator<Item = i64>) -> InMemory {
    let end_of = |round| {
        let time = Time::from_unix_micros((START_OF_2013 + round * 86_400) * 1_000_000);
        time.unwrap().to_string()
    };
    let mut archive = BTreeMap::new();
    for round in rounds {
        let mut edges = vec![json!({"source": "JFK", "target": "LAX", "weight": 100 * round})];
        if round >= 3 {
            edges.push(json!({"source": "JFK", "target": "Paris, TX", "weight": 50}));
        }
        let release = json!({
            "round": round, "start": end_of(round - 1), "end": end_of(round), "shards": 1,
            "chunks": 1, "mechanism": "tracking", "horizon": 64, "edge_stderr": 5, "edges": edges,
        });
        let mut assembler = Assembler::default();
        assembler.push(release.to_string().as_bytes()).unwrap();
        assembler.next_round();
        archive.insert(
            round as u64,
            Round::from(assembler.snapshot().unwrap()).into(),
        );
    }
    InMemory(archive)
}

fn request(query: &str) -> anyhow::Result<Request> {
    let pair = |text: &str| {
        let (name, value) = text.split_once('=').unwrap_or((text, ""));
        (name.to_owned(), value.to_owned())
    };
    Ok(parse_parameters(
        &query.split('&').map(pair).collect::<Vec<_>>(),
    )?)
}

fn ask(query: &str) -> Result<Value, String> {
    let report = request(query)
        .and_then(|request| Report::new(&request, &mut days(1..=40), &TimeReader::default()));
    Ok(report
        .map_err(|error| error.to_string())?
        .into_json()
        .into())
}

fn history(archive: &mut InMemory, query: &str, points: Option<u64>) -> Vec<Value> {
    let options = HistoryOptions { points };
    let history = History::new(
        &request(query).unwrap(),
        &options,
        archive,
        &TimeReader::default(),
    );
    history.unwrap().into_json()["history"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn a_date_stands_for_the_last_round_that_had_ended_by_then() {
    for (date, round) in [
        ("2013-02-01", 31),
        ("2013-02-01T23:59:59Z", 31),
        ("2013-01-31T23:59:59Z", 30),
        ("1359676800000", 31),
        ("2030-01-01", 40),
    ] {
        assert_eq!(
            ask(&format!("at={date}")).unwrap()["round"],
            round,
            "{date}"
        );
    }
    assert!(
        ask("at=2013-01-01T12:00Z")
            .unwrap_err()
            .contains("no round had ended")
    );
    assert!(ask("at=2013").unwrap_err().contains("--at must be a time"));
}

#[test]
fn since_takes_a_round_a_date_or_a_duration() {
    for (since, round) in [
        ("24", 24),
        ("2013-01-25", 24),
        ("7d", 24),
        ("36h", 29),
        ("99d", 0),
    ] {
        let answer = ask(&format!("at=2013-02-01&since={since}&edge=LAX,JFK")).unwrap();
        assert_eq!(answer["since"], round, "{since}");
        assert_eq!(answer["edges"][0]["weight"], f64::from(100 * (31 - round)));
    }
    assert!(
        ask("round=5&since=2013-02-01")
            .unwrap_err()
            .contains("earlier round")
    );
}

#[test]
fn neighbours_and_the_strongest_come_heaviest_first_with_their_errors() {
    let answer = ask("round=3&neighbors=JFK&limit=1&strongest=2").unwrap();
    let lax =
        json!({"id": "LAX", "source": "JFK", "target": "LAX", "weight": 300.0, "stderr": 5.0});
    assert_eq!(answer["neighbours"], json!([lax]));
    assert_eq!(answer["neighbour_count"], 2);

    let strongest = &answer["strongest"];
    assert_eq!([&strongest[0]["id"], &strongest[1]["id"]], ["JFK", "LAX"]);
    assert_eq!(strongest[0]["weight"], 350.0);
    assert_eq!(strongest[0]["stderr"], 50_f64.sqrt());
    assert_eq!(strongest[0]["published"], false);
}

#[test]
fn a_label_with_a_comma_goes_in_a_json_array() {
    let answer = ask(r#"cut=["Paris, TX"]&edge=["Paris, TX","JFK"]"#).unwrap();
    assert_eq!(answer["cut"]["weight"], 50.0);
    assert_eq!(answer["edges"][0]["weight"], 50.0);
    assert_eq!(answer.get("unknown_labels"), None);
}

#[test]
fn an_unknown_label_gets_near_matches_and_the_reason() {
    for (label, near_matches) in [
        ("jfk", json!(["JFK"])),
        ("JKF", json!(["JFK"])),
        ("paris", json!(["Paris, TX"])),
        ("Oslo", json!([])),
    ] {
        let unknown = &ask(&format!("strength={label}")).unwrap()["unknown_labels"];
        assert_eq!(unknown["labels"][0]["near_matches"], near_matches);
        assert!(unknown["reason"].as_str().unwrap().contains("too light"));
    }
}

#[test]
fn a_history_has_a_band_in_each_round_and_a_gap_where_nothing_is_published() {
    let points = history(
        &mut days(1..=4),
        r#"edge=["JFK","Paris, TX"]&since=1"#,
        None,
    );
    assert_eq!(points.len(), 3);
    assert_eq!(points[0]["weight"], Value::Null);
    let expected = json!({
        "round": 3, "end": "2013-01-04T00:00:00Z", "weight": 50.0, "stderr": 5.0, "low": 40.0,
        "high": 60.0, "published": true,
    });
    assert_eq!(points[1], expected);

    let of_cut = history(&mut days(1..=4), "cut=JFK", None);
    let cut = &ask("cut=JFK&round=4").unwrap()["cut"];
    for field in ["weight", "stderr", "low", "high"] {
        assert_eq!(of_cut[3][field], cut[field]);
    }
}

#[test]
fn a_long_history_is_thinned_and_always_ends_at_the_round_asked_about() {
    let rounds = |archive: &mut InMemory, points| {
        let history = history(archive, "strength=LAX&round=38", points);
        history
            .iter()
            .map(|point| point["round"].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(rounds(&mut days(1..=40), Some(4)), [8, 18, 28, 38]);
    assert_eq!(rounds(&mut days([2, 3, 20, 38, 39]), None), [2, 3, 20, 38]);
}

#[test]
fn a_wrong_parameter_is_named() {
    for (query, cause) in [
        ("cut_file=/etc/passwd", "\"cut_file\" is not a parameter"),
        ("top=many", "invalid value 'many'"),
        ("round=1&at=2013-02-01", "cannot be used with"),
        ("to=a", "--to needs --cut"),
        ("edge=a", "two labels"),
        ("by_group", "made with --groups"),
    ] {
        let error = ask(query).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_message_names_parameters_and_leaves_quoted_text_alone() {
    let message = r#"--by-group (--at) lacks "a \" --b-c", so give '--no-header' -- or not"#;
    let expected = r#"by_group (at) lacks "a \" --b-c", so give 'no_header' -- or not"#;
    assert_eq!(super::with_parameter_names(message), expected);
}
