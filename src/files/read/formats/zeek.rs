//! Zeek's logs: cells between tabs with no quoting, under a comment that begins `#fields`.

use anyhow::{Context, Result, ensure};

use crate::files::read::columns::{self, Selection};
use crate::files::read::events::collector::EventCollector;
use crate::files::read::events::text_row::Comma;
use crate::files::text::{Cells, Lines};

const FIELDS: &[u8] = b"#fields\t";
/// The comments with which a log may start.
const DIRECTIVES: [&[u8]; 7] = [
    b"#separator ",
    b"#set_separator\t",
    b"#empty_field\t",
    b"#unset_field\t",
    b"#path\t",
    b"#open\t",
    FIELDS,
];
/// How a value that is not set, and an empty one, are written.
const NO_VALUE: [&[u8]; 2] = [b"-", b"(empty)"];

pub(super) fn is_directive(line: &[u8]) -> bool {
    DIRECTIVES.iter().any(|start| line.starts_with(start))
}

/// The first `#fields` comment, and the columns that it gives.
struct ZeekHeader {
    names: Cells,
    selection: Selection,
}

pub(super) fn read(mut lines: Lines, collector: &mut EventCollector<'_>) -> Result<()> {
    collector.accept_only(&[])?;
    let mut header: Option<ZeekHeader> = None;
    let mut cells = Cells::default();

    while let Some(line) = lines.next()? {
        let number = line.number;
        if let Err(cause) = line.content() {
            collector.add_bad_row(number, cause)?;
        } else if let Some(names) = line.bytes.strip_prefix(FIELDS) {
            split(names, &mut cells);
            take_header(&mut header, &cells, collector)
                .with_context(|| format!("line {number}"))?;
        } else if !line.is_blank() && !line.bytes.starts_with(b"#") {
            let no_header = || format!("line {number}: the Zeek log has no #fields line above it");
            let header = header.as_ref().with_context(no_header)?;
            split(&line.bytes, &mut cells);
            add_row(number, &cells, header, collector)?;
        }
    }
    Ok(())
}

/// Concatenated logs repeat their header. One that differs would change how later rows are read.
fn take_header(
    header: &mut Option<ZeekHeader>,
    names: &Cells,
    collector: &mut EventCollector<'_>,
) -> Result<()> {
    if let Some(first) = header {
        ensure!(
            first.names == *names,
            "its #fields differ from those above; give each log as a file of its own"
        );
        return Ok(());
    }
    *header = Some(ZeekHeader {
        names: names.clone(),
        selection: columns::by_name(&names.texts(), collector)?,
    });
    Ok(())
}

fn add_row(
    line: u64,
    cells: &Cells,
    header: &ZeekHeader,
    collector: &mut EventCollector<'_>,
) -> Result<()> {
    let width = header.names.len();
    if cells.len() != width {
        let cause = format!("it has {} cells, where #fields has {width}", cells.len());
        return collector.add_bad_row(line, &cause);
    }
    if !header.selection.keeps(|column| cells.get(column)) {
        collector.report.filtered += 1;
        return Ok(());
    }
    let values = header.selection.values(|column| cells.get(column));
    let other_cell = |wanted| {
        header
            .selection
            .other_cell(wanted, |column| cells.get(column))
    };
    collector.add_row(line, &values, Comma::Ambiguous, other_cell)
}

fn split(mut row: &[u8], cells: &mut Cells) {
    while let [rest @ .., b'\n' | b'\r'] = row {
        row = rest;
    }
    cells.clear();
    for cell in row.split(|&byte| byte == b'\t') {
        cells.push(if NO_VALUE.contains(&cell) { b"" } else { cell });
    }
}
