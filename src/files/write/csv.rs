//! CSV in which no label is a spreadsheet formula.

use std::io::{self, Write};

use super::{Figure, OutputColumn};
use crate::reader::{Edge, Snapshot};

#[derive(Clone, Copy)]
pub(super) struct CsvOptions {
    pub needs_header: bool,
    pub marks_background: bool,
    pub guards_formulas: bool,
}

pub(super) fn write(
    options: CsvOptions,
    snapshot: &Snapshot,
    out: &mut impl Write,
) -> io::Result<()> {
    let columns = OutputColumn::all_of(snapshot, options.marks_background);
    if options.needs_header {
        let header = &snapshot.header;
        for (position, column) in columns.iter().enumerate() {
            out.write_all(if position == 0 { b"" } else { b"," })?;
            write_label(options, &column.name(&header.by, &header.measures), out)?;
        }
        writeln!(out)?;
    }

    for (category, part) in snapshot.graph.parts() {
        let shared = SharedCells::of(options, &columns, snapshot, category)?;
        for edge in part.edges() {
            write_row(options, edge, &shared, snapshot, out)?;
        }
    }
    Ok(())
}

/// Cells that many rows have, which are formatted only once. Each has its comma before it.
#[derive(Default)]
struct SharedCells {
    after_weight: Vec<u8>,
    usual_stderr: Option<String>,
    /// Of each measure.
    ranges: Vec<Vec<u8>>,
    end_of_row: Vec<u8>,
}

impl SharedCells {
    fn of(
        options: CsvOptions,
        columns: &[OutputColumn],
        snapshot: &Snapshot,
        category: &[String],
    ) -> io::Result<Self> {
        let mut shared = Self {
            usual_stderr: snapshot.edge_stderr.map(stderr_cell),
            ..Self::default()
        };
        for &column in columns {
            let text = match column {
                OutputColumn::Round => Some(snapshot.header.round.to_string()),
                OutputColumn::FirstRound => Some(snapshot.header.first_round().to_string()),
                OutputColumn::NegativeWeights | OutputColumn::Directed => Some("true".into()),
                OutputColumn::MinWeight => snapshot.min_weight.map(|weight| weight.to_string()),
                _ => column.shared_text(snapshot, category),
            };
            let Some(text) = text else {
                continue;
            };

            let mut cell = vec![b','];
            write_label(options, &text, &mut cell)?;
            match column {
                OutputColumn::Category(_) | OutputColumn::By | OutputColumn::Round => {
                    shared.after_weight.append(&mut cell)
                }
                OutputColumn::Range(_) => shared.ranges.push(cell),
                _ => shared.end_of_row.append(&mut cell),
            }
        }
        shared.end_of_row.push(b'\n');
        Ok(shared)
    }
}

#[inline]
fn write_row(
    options: CsvOptions,
    edge: &Edge,
    shared: &SharedCells,
    snapshot: &Snapshot,
    out: &mut impl Write,
) -> io::Result<()> {
    write_label(options, &edge.source, out)?;
    out.write_all(b",")?;
    write_label(options, &edge.target, out)?;
    write!(out, ",{}", edge.weight.value)?;
    out.write_all(&shared.after_weight)?;

    if let Some(usual_cell) = &shared.usual_stderr {
        match edge.weight.stderr {
            stderr if stderr == snapshot.edge_stderr => out.write_all(usual_cell.as_bytes())?,
            Some(stderr) => out.write_all(stderr_cell(stderr).as_bytes())?,
            None => out.write_all(b",")?,
        }
    }
    if options.marks_background {
        write!(out, ",{}", edge.background)?;
    }
    for label in [&edge.source, &edge.target] {
        if let Some(group) = snapshot.graph.group_of(label) {
            out.write_all(b",")?;
            write_label(options, group, out)?;
        }
    }
    for (position, range) in shared.ranges.iter().enumerate() {
        for figure in Figure::ALL {
            match edge.means().get(position) {
                Some(mean) => {
                    let rounded = without_idle_digits(figure.of(mean), figure.stderr_of(mean));
                    write!(out, ",{rounded}")?;
                }
                None => out.write_all(b",")?,
            }
        }
        out.write_all(range)?;
    }
    out.write_all(&shared.end_of_row)
}

/// Two digits, which end where a weight with this error was rounded.
fn stderr_cell(stderr: f64) -> String {
    let rounded: f64 = format!("{stderr:.1e}").parse().unwrap_or(stderr);
    format!(",{rounded}")
}

/// Rounds a figure where the third digit of its standard error stands, or to a whole number.
fn without_idle_digits(figure: f64, stderr: f64) -> f64 {
    let decimals = 2.0 - stderr.log10().floor();
    let scale = 10_f64.powf(decimals.max(0.0));
    let rounded = (figure * scale).round() / scale;
    if rounded.is_finite() { rounded } else { figure }
}

fn write_label(options: CsvOptions, label: &str, out: &mut impl Write) -> io::Result<()> {
    let needs_guard = options.guards_formulas && could_be_formula(label);
    let guard = if needs_guard { "'" } else { "" };

    if needs_quotes(label) {
        write!(out, "\"{guard}{}\"", label.replace('"', "\"\""))
    } else {
        out.write_all(guard.as_bytes())?;
        out.write_all(label.as_bytes())
    }
}

/// Without quotes, a reader could split such a label, trim it or take it for a comment.
fn needs_quotes(label: &str) -> bool {
    let is_special = |byte: u8| matches!(byte, b',' | b';' | b'"') || byte < b' ';
    label.bytes().any(is_special)
        || label.starts_with([' ', '#', '%', '\u{feff}'])
        || label.ends_with(' ')
}

/// Labels that already start with apostrophes get one more, so that the guard can be taken off
/// again.
fn could_be_formula(label: &str) -> bool {
    let bare = label.trim_start_matches('\'');
    let starts_like_formula =
        bare.starts_with(['\t', '\r', '\n']) || bare.trim_start().starts_with(['=', '+', '-', '@']);
    starts_like_formula && !is_plain_number(bare)
}

fn is_plain_number(text: &str) -> bool {
    text.parse::<f64>().is_ok_and(f64::is_finite)
}

/// Takes off the apostrophe that keeps a label from being a formula, if the cell has one.
pub(crate) fn unguard_formula(cell: &str) -> &str {
    match cell.strip_prefix('\'') {
        Some(label) if could_be_formula(label) => label,
        _ => cell,
    }
}
