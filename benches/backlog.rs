//! The daemon on a backlog of the flights. It needs a broker, at `TEST_BROKER`, and `kcat`.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Command;

use hushgraph::{Encoding, Event, Time};
use serde_avro_fast::Schema;
use serde_avro_fast::ser::SerializerConfig;

use crate::support::{Process, Topics};
use crate::table::Comparison;
use crate::workload::{Span, Workload, load, temporary_file};
use crate::{medians, seconds};

const PARTITIONS: i32 = 4;
const RUNS: usize = 7;
/// With these, `kcat` never pauses for its queue, and prints nothing.
const KCAT_FLAGS: &str = "-C -e -q -X queued.min.messages=10000000 \
    -X queued.max.messages.kbytes=2000000 -X fetch.wait.max.ms=20";

const AVRO_SCHEMA: &str = r#"{"type": "record", "name": "Flight", "fields": [
    {"name": "source", "type": "string"},
    {"name": "target", "type": "string"},
    {"name": "weight", "type": "double"},
    {"name": "time", "type": {"type": "long", "logicalType": "timestamp-micros"}}]}"#;
/// Schema Registry's frame, with the id 1.
const AVRO_FRAME: [u8; 5] = [0, 0, 0, 0, 1];

#[derive(serde::Serialize)]
struct Flight<'a> {
    source: &'a str,
    target: &'a str,
    weight: f64,
    time: i64,
}

pub fn against_kcat() {
    let workload = Workload::flights();
    let events = workload.events();
    let span = workload.span(&events);
    let schema: Schema = AVRO_SCHEMA.parse().unwrap();
    let registry = format!("--schema-registry {}", start_registry());

    for (format, target) in [("protobuf", "≥0.85"), ("JSON", "≥0.75"), ("Avro", "≥0.75")] {
        let mut config = SerializerConfig::new(&schema);
        let topics = load("backlog", PARTITIONS, &events, |event| match format {
            "protobuf" => event.encode(Encoding::Protobuf),
            "JSON" => event.encode(Encoding::Json),
            _ => encode_as_avro(event, &mut config),
        });
        let [daemon, kcat] = medians(RUNS, || {
            [work_off(&topics, &span, &registry), only_read(&topics)]
        });

        let millions_a_second = |seconds: f64| events.len() as f64 / seconds / 1e6;
        Comparison {
            benchmark: "backlog",
            measure: format,
            baseline: "kcat",
            unit: "M/s",
            figures: [daemon, kcat].map(millions_a_second),
            target,
        }
        .print();
        topics.delete("input");
    }
}

pub fn with_window_and_groups() {
    const GROUPS: usize = 10;
    let workload = Workload::flights();
    let events = workload.events();
    let span = workload.span(&events);
    let topics = load("window", PARTITIONS, &events, |event| {
        event.encode(Encoding::Protobuf)
    });

    let airports: BTreeSet<_> = events
        .iter()
        .flat_map(|event| [event.source, event.target])
        .collect();
    let rows = airports
        .iter()
        .enumerate()
        .map(|(index, airport)| format!("{airport},g{}\n", index % GROUPS));
    let groups = temporary_file(&format!("vertex,group\n{}", rows.collect::<String>()));
    let flags = format!("--window 7d --groups {}", groups.path().display());

    let [with, without] = medians(RUNS, || {
        [
            work_off(&topics, &span, &flags),
            work_off(&topics, &span, ""),
        ]
    });
    Comparison {
        benchmark: "window",
        measure: "7 days, 10 groups",
        baseline: "Neither",
        unit: "s",
        figures: [with, without],
        target: "≤1.5",
    }
    .print();
    topics.delete("input");
}

/// Seconds from when a new stream is running to its last release.
fn work_off(topics: &Topics, span: &Span, flags: &str) -> f64 {
    let Span { start, end } = span;
    let Topics { stream, brokers } = topics;
    let input = topics.name("input");
    let unique = Time::now().unix_micros();
    let daemon = Process::start(&format!(
        "run --stream {stream}-{unique} --input-topic {input} --brokers {brokers} --listen off \
         --epsilon 1 --every 6h --start {start} --end {end} --backfill {flags}"
    ));

    let (running, _) = daemon.says("running");
    let (finished, _) = daemon.says("the last round is published");
    daemon.succeeds();
    (finished - running).as_secs_f64()
}

fn only_read(topics: &Topics) -> f64 {
    let mut kcat = Command::new("kcat");
    kcat.args(KCAT_FLAGS.split_whitespace());
    kcat.args(["-f", "", "-b", &topics.brokers, "-t", &topics.name("input")]);
    seconds(|| assert!(kcat.status().expect("kcat is installed").success()))
}

fn encode_as_avro(event: &Event<'_>, config: &mut SerializerConfig<'_>) -> Vec<u8> {
    let flight = Flight {
        source: event.source,
        target: event.target,
        weight: event.weight,
        time: event.time.unwrap().unix_micros(),
    };
    serde_avro_fast::to_datum(&flight, AVRO_FRAME.to_vec(), config).unwrap()
}

/// A schema registry that answers every request with the one schema. Returns its URL.
fn start_registry() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let body = serde_json::json!({ "schema": AVRO_SCHEMA }).to_string();
    let length = body.len();

    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let request = BufReader::new(&client).lines().map_while(Result::ok);
            request.take_while(|line| !line.is_empty()).for_each(drop);
            let head = format!("HTTP/1.1 200 OK\r\nContent-Length: {length}\r\nConnection: close");
            write!(client, "{head}\r\n\r\n{body}").unwrap();
        }
    });
    url
}
