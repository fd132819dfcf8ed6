//! CSV in which no label is a spreadsheet formula.

use std::io::{self, Write};

use super::OutputColumn;
use crate::reader::Snapshot;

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
        let names: Vec<_> = columns.iter().map(|column| column.name()).collect();
        writeln!(out, "{}", names.join(","))?;
    }

    // Most rows have the same round and standard error, so those cells are formatted only once.
    let round_cell = if columns.contains(&OutputColumn::Round) {
        format!(",{}", snapshot.header.round)
    } else {
        String::new()
    };
    let usual_stderr_cell = snapshot.edge_stderr.map(stderr_cell);

    let mut end_of_row = String::new();
    for column in columns {
        match column {
            OutputColumn::FirstRound => {
                end_of_row += &format!(",{}", snapshot.header.first_round())
            }
            OutputColumn::NegativeWeights | OutputColumn::Directed => end_of_row += ",true",
            OutputColumn::MinWeight => {
                end_of_row += &format!(",{}", snapshot.min_weight.unwrap_or_default())
            }
            _ => end_of_row.extend(column.date_in(snapshot).map(|date| format!(",{date}"))),
        }
    }
    end_of_row += "\n";

    for edge in snapshot.graph.edges() {
        write_label(options, &edge.source, out)?;
        out.write_all(b",")?;
        write_label(options, &edge.target, out)?;
        write!(out, ",{}{round_cell}", edge.weight.value)?;

        if let Some(usual_cell) = &usual_stderr_cell {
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
        out.write_all(end_of_row.as_bytes())?;
    }
    Ok(())
}

/// Two digits, which end where a weight with this error was rounded.
fn stderr_cell(stderr: f64) -> String {
    let rounded: f64 = format!("{stderr:.1e}").parse().unwrap_or(stderr);
    format!(",{rounded}")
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
