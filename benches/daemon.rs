//! The daemon's memory, and restoring. Both need a broker, at `TEST_BROKER`.

use std::time::{Duration, Instant};

use hushgraph::{Encoding, Event};

use crate::medians;
use crate::support::{Process, Topics, wait_for};
use crate::table::print_bytes_an_edge;
use crate::workload::{Span, WORST_EVENTS, WORST_HOURS, Workload, distinct_edges, load};

const LAST_ROUND: &str = "hushgraph_published_round{shard=\"0\"}";

/// A daemon that has published the worst case's last round, and is still running.
struct CaughtUp {
    daemon: Process,
    seconds: f64,
    slowest_health_check: Duration,
}

impl CaughtUp {
    fn start(topics: &Topics, flags: &str) -> Self {
        let daemon = topics.daemon(flags);
        let (started, _) = daemon.says("restoring");

        let mut slowest_health_check = Duration::ZERO;
        wait_for("the last round", || {
            let asked = Instant::now();
            daemon.get("listen", "/healthz");
            slowest_health_check = slowest_health_check.max(asked.elapsed());
            daemon
                .metric(LAST_ROUND)
                .filter(|&round| round >= WORST_HOURS as f64)
        });
        Self {
            daemon,
            seconds: started.elapsed().as_secs_f64(),
            slowest_health_check,
        }
    }

    fn print_costs(&self, edges: f64) {
        let per_edge = |bytes: Option<f64>| bytes.unwrap() / edges;
        println!(
            "reading {edges} distinct edges: {:.2} s, slowest health check {:.1?}; bytes an edge: \
             peak memory {:.1}, live state {:.1}, state written {:.1}",
            self.seconds,
            self.slowest_health_check,
            per_edge(self.daemon.memory("VmHWM")),
            per_edge(self.daemon.metric("hushgraph_state_bytes{shard=\"0\"}")),
            per_edge(self.daemon.metric("hushgraph_state_written_bytes_total")),
        );
    }

    fn stop(self) {
        self.daemon.signal("TERM");
        self.daemon.succeeds();
    }
}

pub fn restore() {
    let workload = Workload::worst_case(WORST_EVENTS);
    let events = workload.events();
    let topics = load("restore", 1, &events, |event| {
        event.encode(Encoding::Protobuf)
    });
    let edges = distinct_edges(&events) as f64;
    let start = workload.span(&events).start;
    let flags = format!("--epsilon 1 --every 1h --grace 0s --start {start} --backfill");

    let first = CaughtUp::start(&topics, &flags);
    let reading = first.seconds;
    first
        .daemon
        .reaches("hushgraph_events_total", events.len() as f64);
    // This leaves time for the last base to be stored.
    std::thread::sleep(Duration::from_secs(6));
    first.print_costs(edges);
    first.stop();

    let [restoring] = medians(3, || {
        let restored = CaughtUp::start(&topics, &flags);
        let seconds = restored.seconds;
        restored.stop();
        [seconds]
    });
    println!(
        "restoring: {restoring:.2} s, {:.3} of the reading",
        restoring / reading
    );
}

pub fn memory_of_edges() {
    const PRIVATE_EDGES: usize = 5_000_000;
    const PUBLISHED_EDGES: usize = 1_000_000;
    const HEAVY: f64 = 1000.0;

    let private = Workload::worst_case(PRIVATE_EDGES);
    print_peak("a private edge", &private, 1.0, "--every 1h", 32);
    // Every round lists every edge, so there are few rounds.
    let published = Workload::worst_case(PUBLISHED_EDGES);
    for (measure, format) in [
        ("a published edge", "protobuf"),
        ("the same in JSON", "json"),
    ] {
        print_peak(
            measure,
            &published,
            HEAVY,
            &format!("--every 128h --encoding {format}"),
            120,
        );
    }
}

fn print_peak(measure: &str, workload: &Workload, weight: f64, flags: &str, target: u32) {
    let events = workload.events();
    let encode = |event: &Event<'_>| event.weight(weight).encode(Encoding::Protobuf);
    let topics = load("memory", 1, &events, encode);
    let Span { start, end } = workload.span(&events);

    let mut daemon = topics.daemon(&format!(
        "--epsilon 1 {flags} --start {start} --end {end} --backfill"
    ));
    let peak = daemon.peak_memory();
    daemon.succeeds();
    print_bytes_an_edge(
        &format!("`edges`: {measure}"),
        peak,
        distinct_edges(&events),
        target,
    );
    topics.delete("input");
    topics.delete("releases");
}
