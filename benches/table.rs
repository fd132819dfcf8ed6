//! Prints results as rows of the Markdown tables in `docs/`.

use std::fmt::Display;

pub fn print_row(cells: &[impl Display]) {
    let cells: Vec<_> = cells.iter().map(ToString::to_string).collect();
    println!("| {} |", cells.join(" | "));
}

pub fn print_heading(cells: &[&str]) {
    println!();
    print_row(cells);
    println!("|{}", "---|".repeat(cells.len()));
}

/// One row of the table of memory.
pub fn print_bytes_an_edge(measure: &str, bytes: f64, edges: usize, target: u32) {
    print_row(&[
        measure.into(),
        format!("{:.0} bytes", bytes / edges as f64),
        format!("≤{target}"),
    ]);
}

/// One row of the table of speeds.
pub struct Comparison<'a> {
    pub benchmark: &'a str,
    pub measure: &'a str,
    pub baseline: &'a str,
    /// Like `s`, for both figures.
    pub unit: &'a str,
    /// Ours, and then the baseline's.
    pub figures: [f64; 2],
    pub target: &'a str,
}

impl Comparison<'_> {
    pub fn print(&self) {
        let [ours, theirs] = self.figures;
        print_row(&[
            format!("`{}`: {}", self.benchmark, self.measure),
            format!("{} {}", significant(ours), self.unit),
            format!("{}: {} {}", self.baseline, significant(theirs), self.unit),
            significant(ours / theirs),
            self.target.into(),
        ]);
    }
}

/// With two significant digits, or three from 1 up.
pub fn significant(number: f64) -> String {
    let decimals = match number.abs() {
        100.0.. | 0.0 => 0,
        10.0.. => 1,
        0.1.. => 2,
        0.01.. => 3,
        _ => 4,
    };
    format!("{number:.decimals$}")
}
