//! Coordinates against ready labels.

use std::fmt::Write as _;
use std::path::Path;
use std::process::Stdio;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::hushgraph;
use crate::table::Comparison;
use crate::workload::temporary_file;
use crate::{medians, seconds};

const EVENTS: u32 = 1_000_000;
const COLUMNS: u32 = 100;
const ROWS: u32 = 50;
const CORNERS_PER_SIDE: u32 = 50;
const SIDE_DEGREES: f64 = 0.005;
const SECONDS_PER_EVENT: u32 = 31;

/// Bends a grid of squares, so that their borders wind and still meet. It gives a longitude and a
/// latitude.
fn warp(column: f64, row: f64) -> [f64; 2] {
    let wave = |along: f64| 0.08 * (7.0 * along).sin() + 0.02 * (61.0 * along).sin();
    let x = column + wave(row);
    [
        -74.0 + SIDE_DEGREES * x,
        40.0 + SIDE_DEGREES * (row + wave(x)),
    ]
}

fn zones_json() -> String {
    let mut features = Vec::new();
    for zone in 0..COLUMNS * ROWS {
        let corner = |step: u32| {
            let along = f64::from(step % CORNERS_PER_SIDE) / f64::from(CORNERS_PER_SIDE);
            let sides = [
                [along, 0.0],
                [1.0, along],
                [1.0 - along, 1.0],
                [0.0, 1.0 - along],
            ];
            let [right, up] = sides[(step / CORNERS_PER_SIDE % 4) as usize];
            let [x, y] = warp(
                f64::from(zone % COLUMNS) + right,
                f64::from(zone / COLUMNS) + up,
            );
            format!("[{x:.6},{y:.6}]")
        };
        let ring: Vec<_> = (0..=4 * CORNERS_PER_SIDE).map(corner).collect();
        features.push(format!(
            r#"{{"type":"Feature","properties":{{"name":"z{zone}"}},"geometry":{{"type":"Polygon","coordinates":[[{}]]}}}}"#,
            ring.join(",")));
    }
    format!(
        r#"{{"type":"FeatureCollection","features":[{}]}}"#,
        features.join(",\n")
    )
}

/// The same trips twice, with labels and with coordinates. Their ends are anywhere, over a year.
fn trips() -> [String; 2] {
    let mut rng = StdRng::seed_from_u64(3);
    let mut labelled = String::from("time,source,target");
    let mut located = String::from("time,source_lon,source_lat,target_lon,target_lat");
    for event in 0..EVENTS {
        for csv in [&mut labelled, &mut located] {
            write!(csv, "\n{}", 1_700_000_000 + SECONDS_PER_EVENT * event).unwrap();
        }
        for _ in 0..2 {
            let column = rng.random_range(0.0..f64::from(COLUMNS));
            let row = rng.random_range(0.0..f64::from(ROWS));
            let [x, y] = warp(column, row);
            write!(labelled, ",z{}", row as u32 * COLUMNS + column as u32).unwrap();
            write!(located, ",{x:.6},{y:.6}").unwrap();
        }
    }
    [labelled, located]
}

pub fn against_ready_labels() {
    let zones = temporary_file(&zones_json());
    let [labelled, located] = trips().map(|csv| temporary_file(&csv));
    let with_zones = format!("--zones {}", zones.path().display());
    for command in ["release", "replay --every 1mo --per-round --emit all"] {
        let time = |input: &Path, flags: &str| {
            let mut run = hushgraph(&format!(
                "{command} {} --epsilon 1 --directed {flags}",
                input.display()
            ));
            seconds(|| {
                assert!(
                    run.stdout(Stdio::null())
                        .stderr(Stdio::null())
                        .status()
                        .unwrap()
                        .success()
                )
            })
        };
        Comparison {
            benchmark: "places",
            measure: command.split(' ').next().unwrap(),
            baseline: "Ready labels",
            unit: "s",
            figures: medians(9, || {
                [time(located.path(), &with_zones), time(labelled.path(), "")]
            }),
            target: "≤3",
        }
        .print();
    }
}
