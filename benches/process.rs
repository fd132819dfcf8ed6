//! Whole commands on files.

use std::fmt::Write as _;
use std::path::Path;
use std::process::{Command, Stdio};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{Process, hushgraph, project_file};
use crate::table::{Comparison, print_bytes_an_edge, print_row};
use crate::workload::{SCATTER, WORST_EVENTS, Workload, distinct_edges, temporary_file};
use crate::{medians, seconds};

pub fn replay_memory() {
    let workload = Workload::worst_case(WORST_EVENTS);
    let file = temporary_file(&workload.csv);
    let edges = distinct_edges(&workload.events());
    let peak = peak_of("replay --every 1h", file.path());
    print_bytes_an_edge("`memory`: `replay`, a private edge", peak, edges, 80);
}

/// The flights again and again, as the parts of a folder.
pub fn many_rows() {
    const ROWS: usize = 200_000_000;
    const QUICKEST_LEVEL: i32 = 1;

    let flights = Workload::flights().csv;
    let packed = zstd::encode_all(flights.as_bytes(), QUICKEST_LEVEL).unwrap();
    let folder = tempfile::tempdir().unwrap();
    for part in 0..ROWS.div_ceil(flights.lines().count() - 1) {
        std::fs::write(folder.path().join(format!("part-{part}.csv.zst")), &packed).unwrap();
    }

    for command in ["replay", "evaluate"] {
        let peak = peak_of(&format!("{command} --every 6h"), folder.path());
        print_row(&[
            format!("`rows`: `{command}`, 200 million rows"),
            format!("{:.0} MB", peak / 1e6),
            "≤500".into(),
        ]);
    }
}

fn peak_of(command: &str, input: &Path) -> f64 {
    let mut process = Process::start(&format!("{command} {} --epsilon 1", input.display()));
    let peak = process.peak_memory();
    process.succeeds();
    peak
}

/// A million distinct edges on 100,000 vertices, most of them heavy enough to be written.
fn static_graph_csv() -> String {
    const EDGES: u64 = 1_000_000;
    const VERTICES: u64 = 100_000;
    // Each pass over the vertices draws its targets from a band of its own, so no edge repeats.
    const BAND: u64 = 4999;

    let mut rng = StdRng::seed_from_u64(2);
    let mut csv = String::from("source,target,weight\n");
    for edge in 0..EDGES {
        let source = edge * SCATTER as u64 % VERTICES;
        let pass = edge / VERTICES;
        let distance = 1 + pass * BAND + rng.random_range(0..BAND);
        let target = (source + distance) % VERTICES;
        let weight = rng.random_range(1..=100);
        writeln!(csv, "v{source},v{target},{weight}").unwrap();
    }
    csv
}

/// Runs a script of this folder, which prints the seconds that its own work took.
fn python_seconds(script: &str, arguments: &[&Path]) -> f64 {
    run_python(script, arguments).trim().parse().unwrap()
}

fn run_python(script: &str, arguments: &[&Path]) -> String {
    let python = std::env::var("PYTHON").unwrap_or("python3".into());
    let script = project_file(&format!("benches/{script}"));
    Process::spawn(Command::new(python).arg(script).args(arguments)).succeeds()
}

fn command_seconds(command: &str, input: &Path, output: &Path) -> f64 {
    let arguments = format!(
        "{command} {} --epsilon 1 -o {}",
        input.display(),
        output.display()
    );
    let mut run = hushgraph(&arguments);
    seconds(|| {
        let status = run.stderr(Stdio::null()).status().unwrap();
        assert!(status.success());
    })
}

/// Needs `opendp` for the Python at `PYTHON`.
pub fn release_against_opendp() {
    let input = temporary_file(&static_graph_csv());
    let output = tempfile::NamedTempFile::new().unwrap();
    let [opendp, ours] = medians(3, || {
        [
            python_seconds("opendp_baseline.py", &[input.path()]),
            command_seconds("release", input.path(), output.path()),
        ]
    });

    Comparison {
        benchmark: "release",
        measure: "a million edges",
        baseline: "OpenDP",
        unit: "s",
        figures: [ours, opendp],
        target: "≤0.05",
    }
    .print();
}

/// Needs `duckdb` for the Python at `PYTHON`.
pub fn against_duckdb() {
    const TABLES: &str =
        "replay --directed --every 1mo --per-round --emit all --by mode --measure minutes=0..600";

    let folder = tempfile::tempdir().unwrap();
    let [flights, worst_case, output] =
        ["flights.csv", "worst-case.csv", "release.csv"].map(|name| folder.path().join(name));
    std::fs::write(&flights, Workload::flights().csv).unwrap();
    std::fs::write(&worst_case, Workload::worst_case(WORST_EVENTS).csv).unwrap();
    let converted = |from: &Path, query: &str, extension: &str| {
        let to = from.with_extension(format!("{query}.{extension}"));
        run_python("duckdb_baseline.py", &[Path::new(query), from, &to]);
        to
    };
    let compare = |measure: &str, input: &Path, (command, query): (&str, &str), target: &str| {
        let runs = if measure.starts_with("worst") { 5 } else { 11 };
        let figures = medians(runs, || {
            [
                command_seconds(command, input, &output),
                python_seconds("duckdb_baseline.py", &[Path::new(query), input]),
            ]
        });
        Comparison {
            benchmark: "files",
            measure,
            baseline: "DuckDB",
            unit: "s",
            figures,
            target,
        }
        .print();
    };

    for (measure, input, target) in [
        ("flights as CSV", &flights, "≤1"),
        (
            "flights as Parquet",
            &converted(&flights, "parquet", "parquet"),
            "≤1",
        ),
        ("worst case as CSV", &worst_case, "≤1"),
        (
            "flights as Parquet, no dictionaries",
            &converted(&flights, "plain-parquet", "parquet"),
            "≤1.5",
        ),
        (
            "worst case as Parquet",
            &converted(&worst_case, "parquet", "parquet"),
            "≤1.5",
        ),
        (
            "flights as quoted CSV",
            &converted(&flights, "quoted", "csv"),
            "≤1.5",
        ),
    ] {
        compare(measure, input, ("release", "edges"), target);
    }
    let detailed = converted(&flights, "detailed", "csv");
    compare("monthly tables", &detailed, (TABLES, "tables"), "≤1.5");
}

/// Needs the wheel and `pandas` for the Python at `PYTHON`.
pub fn wheel_against_binary() {
    let input = temporary_file(&Workload::flights().csv);
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("releases.csv");

    for (name, flags) in [("release", ""), ("replay", "--every 6h --emit all")] {
        let input = input.path();
        let output = output.display();
        let mut command = hushgraph(&format!(
            "{name} {} --epsilon 1 {flags} -o {output}",
            input.display()
        ));
        let [binary, wheel] = medians(5, || {
            [
                seconds(|| assert!(command.output().unwrap().status.success())),
                python_seconds("time_wheel.py", &[input, Path::new(name)]),
            ]
        });
        Comparison {
            benchmark: "wheel",
            measure: name,
            baseline: "The binary",
            unit: "s",
            figures: [wheel, binary],
            target: "≤1.5",
        }
        .print();
    }
}
