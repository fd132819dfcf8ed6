//! `serve` on a large release, and on a long topic. It needs a broker, at `TEST_BROKER`.

use std::time::Duration;

use hushgraph::{Encoding, Event};

use crate::seconds;
use crate::support::{Process, Topics, wait_until};
use crate::table::{print_bytes_an_edge, print_row};
use crate::workload::{Span, Workload, load};

const HEAVY: f64 = 1000.0;

pub fn large_and_long() {
    const EDGES: usize = 1_000_000;

    let large = publish(&Workload::worst_case(EDGES), Duration::from_hours(256));
    let server = measure("a million edges", &large, 4);
    print_bytes_an_edge(
        "`serve`: an edge, after earlier rounds",
        resident_bytes(&server),
        EDGES,
        225,
    );
    for (which, path) in [
        ("a round's first cut", "query?cut=v1,v2"),
        ("another cut", "query?cut=v3,v4"),
    ] {
        print_row(&[
            format!("`serve`: {which}"),
            format!("{:.2} s", request(&server, path)),
            "≤0.45".into(),
        ]);
    }
    print_bytes_an_edge(
        "`serve`: an edge, after the cuts",
        resident_bytes(&server),
        EDGES,
        225,
    );
    drop(server);

    for rounds in [1000, 100_000] {
        let small = Workload::worst_case(100);
        let topics = publish(&small, Duration::from_hours(1000) / rounds);
        measure(&format!("{rounds} rounds"), &topics, rounds.into());
    }
}

/// Runs a daemon over the workload's events, made heavy enough to be published.
fn publish(workload: &Workload, every: Duration) -> Topics {
    let events = workload.events();
    let encode = |event: &Event<'_>| event.weight(HEAVY).encode(Encoding::Protobuf);
    let topics = load("serve", 1, &events, encode);

    let Span { start, end } = workload.span(&events);
    let every = every.as_secs();
    let flags = format!("--epsilon 1 --every {every}s --start {start} --end {end} --backfill");
    topics.daemon(&flags).succeeds();
    topics
}

fn measure(name: &str, topics: &Topics, rounds: u64) -> Process {
    const BATCHES: u64 = 3;
    let fetch = seconds(|| topics.command("fetch", "-o /dev/null").succeeds());

    let server = topics.command("serve", "--listen 127.0.0.1:0");
    let first_answer =
        seconds(|| wait_until("a round", || server.get("explorer", "/api/query").0 == 200));
    println!(
        "{name}: fetch of the latest round {fetch:.2} s, serve's first answer {first_answer:.2} s"
    );

    for path in ["overview", "graph", "history?strength=v1"] {
        println!("  {path}: {:.3} s", request(&server, path));
    }
    // Each batch asks for rounds from all over the topic, most of which it has not asked for yet.
    let requests = rounds.min(100);
    for batch in 0..BATCHES {
        let round_of = |index| 1 + (index * (rounds / requests) + batch) % rounds;
        let times = (0..requests)
            .map(|index| request(&server, &format!("query?round={}", round_of(index))));
        let mean = times.sum::<f64>() / requests as f64;
        let resident = resident_bytes(&server) / 1e6;
        println!("  {requests} old rounds: {mean:.3} s each, and then {resident:.0} MB resident");
    }
    server
}

/// Once the last request's thread has ended.
fn resident_bytes(server: &Process) -> f64 {
    std::thread::sleep(Duration::from_millis(200));
    server.memory("VmRSS").unwrap()
}

fn request(server: &Process, path: &str) -> f64 {
    seconds(|| assert_eq!(server.get("explorer", &format!("/api/{path}")).0, 200))
}
