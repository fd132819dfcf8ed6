//! The tables of `docs/accuracy.md`, from `hushgraph evaluate`. `DATA` names the folder of the files.

use serde_json::Value;

use crate::support::Process;
use crate::table::{print_heading, print_row, significant};

const NYC_FLIGHTS: &str = "DATA/nyc-flights-2013.csv.gz --every 1d";
const US_FLIGHTS: &str = "DATA/us-flights-2001.csv.gz --every 6h";
const CONTACTS: &str = "DATA/workplace-contacts-2015.dat.gz --columns time=1,source=2,target=3";
const DEPARTMENTS: &str = "--groups DATA/workplace-departments-2015.csv";

/// One for each mechanism that is tried.
fn evaluate(arguments: &str) -> Vec<Value> {
    let folder = std::env::var("DATA").expect("DATA names the folder of the data");
    let arguments = arguments.replace("DATA", &folder);
    let command = format!("evaluate {arguments} --epsilon 1 --delta 1e-6 --json");
    let mut report: Value = serde_json::from_str(&Process::start(&command).succeeds()).unwrap();
    serde_json::from_value(report["results"].take()).unwrap()
}

fn name_of(result: &Value) -> String {
    let mut name = format!("`{}`", result["mechanism"].as_str().unwrap());
    if result["threshold"] == "paper" {
        name += ", the paper's threshold";
    }
    if result["groups"] == true {
        name += " with `groups`";
    }
    name
}

fn figure(result: &Value, key: &str) -> String {
    result[key].as_f64().map_or("None".into(), significant)
}

pub fn tables() {
    cuts_around_departments();
    edges_halves_and_spectra();
    windows();
}

fn cuts_around_departments() {
    print_heading(&[
        "Mechanism",
        "Cut error",
        "In range",
        "Range width",
        "Modularity",
    ]);
    for (kind, flags) in [("", "--every 20m"), ("One-off ", "--one-off")] {
        for result in evaluate(&format!(
            "{CONTACTS} {DEPARTMENTS} {flags} --runs 100 --fill"
        )) {
            print_row(&[
                format!("{kind}{}", name_of(&result)),
                figure(&result, "community_cut_error"),
                figure(&result, "communities_in_range"),
                figure(&result, "community_range_width"),
                figure(&result, "modularity"),
            ]);
        }
    }
}

fn edges_halves_and_spectra() {
    let contacts = format!("{CONTACTS} --every 20m");
    let by_file = [NYC_FLIGHTS, US_FLIGHTS, &contacts]
        .map(|file| evaluate(&format!("{file} --runs 5 --fill")));

    print_heading(&[
        "Edge, halves, spectral",
        "NYC flights",
        "US flights",
        "Workplace",
    ]);
    for (index, first) in by_file[0].iter().enumerate() {
        let errors = |results: &Vec<Value>| {
            let keys = ["edge_error", "cut_error", "spectral_error"];
            keys.map(|key| figure(&results[index], key)).join(", ")
        };
        let mut cells = vec![name_of(first)];
        cells.extend(by_file.iter().map(errors));
        print_row(&cells);
    }

    let published = |results: &Vec<Value>| {
        let last = results.last().unwrap();
        let keys = ["edges_published", "weight_found"];
        keys.map(|key| figure(last, key)).join(", ")
    };
    let mut cells = vec!["Its edges, and their share of the weight".to_owned()];
    cells.extend(by_file.iter().map(published));
    print_row(&cells);
}

fn windows() {
    print_heading(&[
        "Edge error: `handover`, `tracking`",
        "One round",
        "7 days",
        "30 days",
    ]);
    let contacts = format!("{CONTACTS} --every 20m");
    for (name, file, round) in [
        ("NYC flights", NYC_FLIGHTS, "1d"),
        ("US flights", US_FLIGHTS, "6h"),
        ("Workplace", &contacts, "20m"),
    ] {
        let errors = |window| {
            let flags = format!("--window {window} --mechanism handover,tracking --runs 5");
            let results = evaluate(&format!("{file} {flags}"));
            let errors: Vec<_> = results
                .iter()
                .map(|result| figure(result, "edge_error"))
                .collect();
            errors.join(", ")
        };
        print_row(&[name.into(), errors(round), errors("7d"), errors("30d")]);
    }
}
