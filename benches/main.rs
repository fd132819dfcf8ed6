//! Benchmarks, each beside its baseline in the same run: `cargo bench -- NAME`.
//!
//! `docs/performance.md` and `docs/accuracy.md` hold the figures. A new benchmark is a function in
//! one of these modules, and a line of `BENCHMARKS`.

mod accuracy;
mod backlog;
mod cuts;
mod daemon;
mod engine;
mod latency;
mod paper;
mod places;
mod process;
mod serve;
mod sqlp;
#[path = "../integration/support/mod.rs"]
mod support;
mod table;
mod workload;

use std::time::Instant;

/// Every benchmark's graph is undirected.
const DIRECTED: bool = false;

struct Benchmark {
    name: &'static str,
    run: fn(),
    /// Whether it runs when no name is given.
    is_default: bool,
}

impl Benchmark {
    const fn by_default(name: &'static str, run: fn()) -> Self {
        Self {
            name,
            run,
            is_default: true,
        }
    }

    const fn on_request(name: &'static str, run: fn()) -> Self {
        Self {
            name,
            run,
            is_default: false,
        }
    }
}

const BENCHMARKS: &[Benchmark] = &[
    Benchmark::by_default("engine", engine::against_a_hash_map),
    Benchmark::by_default("growth", engine::growth),
    Benchmark::by_default("idle", engine::beside_idle_edges),
    Benchmark::by_default("shards", engine::two_shards),
    Benchmark::by_default("memory", process::replay_memory),
    Benchmark::by_default("cuts", cuts::growth),
    Benchmark::by_default("places", places::against_ready_labels),
    Benchmark::on_request("release", process::release_against_opendp),
    Benchmark::on_request("files", process::against_duckdb),
    Benchmark::on_request("rows", process::many_rows),
    Benchmark::on_request("wheel", process::wheel_against_binary),
    Benchmark::on_request("backlog", backlog::against_kcat),
    Benchmark::on_request("window", backlog::with_window_and_groups),
    Benchmark::on_request("edges", daemon::memory_of_edges),
    Benchmark::on_request("serve", serve::large_and_long),
    Benchmark::on_request("restore", daemon::restore),
    Benchmark::on_request("latency", latency::latency),
    Benchmark::on_request("soak", latency::soak),
    Benchmark::on_request("eras", latency::eras),
    Benchmark::on_request("accuracy", accuracy::tables),
    Benchmark::on_request("paper", paper::tables),
    Benchmark::on_request("sqlp", sqlp::workload),
];

fn main() {
    let asked: Vec<_> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    let names: Vec<_> = BENCHMARKS.iter().map(|benchmark| benchmark.name).collect();
    assert!(
        asked.iter().all(|name| names.contains(&name.as_str())),
        "the benchmarks are {}",
        names.join(", ")
    );

    // `cargo test --all-targets` runs this too, without the flag.
    let is_cargo_bench = std::env::args().any(|argument| argument == "--bench");
    let runs_defaults = is_cargo_bench && asked.is_empty();
    for benchmark in BENCHMARKS {
        let is_asked_for = asked.iter().any(|name| name == benchmark.name);
        if is_asked_for || (runs_defaults && benchmark.is_default) {
            println!("\n== {}", benchmark.name);
            (benchmark.run)();
        }
    }
}

/// How long `work` takes. Dropping its result is not timed.
fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let started = Instant::now();
    let result = std::hint::black_box(work());
    let elapsed = started.elapsed().as_secs_f64();
    drop(result);
    elapsed
}

/// The median of each measurement, taken in turn so that other load slows them all alike.
fn medians<const N: usize>(runs: usize, mut measure: impl FnMut() -> [f64; N]) -> [f64; N] {
    let samples: Vec<_> = (0..runs).map(|_| measure()).collect();
    std::array::from_fn(|which| {
        let mut own: Vec<_> = samples.iter().map(|sample| sample[which]).collect();
        own.sort_by(f64::total_cmp);
        own[runs / 2]
    })
}
