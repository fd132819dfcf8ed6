//! Excel's xlsx. One sheet's rows become lines, which are then read as any other table's are.

use std::borrow::Cow;
use std::io;
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, OnceLock};

use anyhow::{Result, bail, ensure};
use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Style, Xlsx};

use super::number_format::Padding;
use crate::files::read::events::collector::EventCollector;
use crate::files::read::table;
use crate::files::text::{Line, Lines};
use crate::files::unpack::{ReadSeek, WholeFile, max_workbook_bytes};
use crate::message::MAX_RECORD_BYTES;
use crate::message::damage::catch_damage;

const KIND: &str = "workbook";
/// Excel's own limit.
const MAX_COLUMNS: u32 = 16_384;
const ROWS_AHEAD: usize = 64;

type Workbook = Xlsx<Box<dyn ReadSeek>>;

/// What becomes of the numbers that a cell's format pads with zeros.
struct PaddedNumbers {
    /// Not under `--where` or `--time-format`, which are matched against numbers as they are stored.
    are_read_as_shown: bool,
    /// The first row with one that is not read as it is shown.
    first_unlike: OnceLock<u64>,
}

pub(super) fn read(file: &WholeFile, collector: &mut EventCollector<'_>) -> Result<()> {
    let reader = file.reader();
    let mut workbook = catch_damage(KIND, || Workbook::new(reader))?;
    let sheet = choose_sheet(&workbook, collector)?;
    let max_bytes = max_workbook_bytes(file.size());

    // The library only lends its reader of cells out, so a thread holds the workbook.
    let (sender, rows) = mpsc::sync_channel(ROWS_AHEAD);
    let padded_numbers = Arc::new(PaddedNumbers {
        are_read_as_shown: collector.reader.conditions.0.is_empty()
            && !collector.reader.times.has_format(),
        first_unlike: OnceLock::new(),
    });
    let padded = padded_numbers.clone();
    std::thread::spawn(move || {
        let outcome = catch_damage(KIND, || {
            send_rows(&mut workbook, &sheet, max_bytes, &sender, &padded)
        });
        if let Err(error) = outcome {
            let _ = sender.send(Err(io::Error::other(format!("{error:#}"))));
        }
    });
    table::read(Lines::of_sheet(rows.into_iter()), collector)?;

    if let Some(line) = padded_numbers.first_unlike.get() {
        collector.note(&format!(
            "line {line}: a number is read as it is stored, which differs from what its cell shows; \
             if it is a label, store it as text"
        ));
    }
    Ok(())
}

/// The one that `--sheet` names, or else the first that is visible.
fn choose_sheet(workbook: &Workbook, collector: &mut EventCollector<'_>) -> Result<String> {
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<_> = sheets.iter().map(|sheet| &sheet.name).collect();
    let listed = format!("{:.400}", format!("{names:?}"));

    if let Some(wanted) = &collector.reader.sheet {
        ensure!(
            names.contains(&wanted),
            "it has no sheet {wanted:?}; its sheets are {listed}"
        );
        return Ok(wanted.clone());
    }
    let is_visible = |sheet: &&calamine::Sheet| sheet.visible == SheetVisible::Visible;
    let Some(first) = sheets.iter().find(is_visible) else {
        bail!("it has no visible sheet; --sheet chooses among {listed}");
    };
    if sheets.len() > 1 {
        collector.note(&format!(
            "reading only the sheet {:?}; --sheet chooses among {listed}",
            first.name
        ));
    }
    Ok(first.name.clone())
}

fn send_rows(
    workbook: &mut Workbook,
    sheet: &str,
    mut bytes_left: u64,
    rows: &SyncSender<io::Result<Line>>,
    padded_numbers: &PaddedNumbers,
) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    let styles = cells.styles().iter();
    let paddings: Vec<_> = styles
        .map(|style| padding_of(style, padded_numbers))
        .collect();
    let mut row = SheetRow::default();
    while let Some((cell, style)) = cells.next_cell_with_style_id()? {
        let padding = paddings.get(style).unwrap_or(&Padding::None);
        let text = text_of(cell.get_value(), padding);
        if text.is_empty() {
            continue;
        }
        let (row_index, column) = cell.get_position();
        let number = u64::from(row_index) + 1;
        if matches!(
            (cell.get_value(), padding),
            (DataRef::Float(_), Padding::Other)
        ) {
            padded_numbers.first_unlike.get_or_init(|| number);
        }
        if number != row.line.number {
            std::mem::take(&mut row).send(rows)?;
            row.line.number = number;
        }

        // Many cells may show one long text that the file holds once.
        let added = row.add(column, &text)?;
        let Some(left) = bytes_left.checked_sub(added) else {
            bail!("its cells expand to over 100 times its size; save it as CSV");
        };
        bytes_left = left;
    }
    row.send(rows)
}

/// A row, as far as its cells have come.
#[derive(Default)]
struct SheetRow {
    line: Line,
    /// The column, from 0, of the last cell.
    column: Option<u32>,
}

impl SheetRow {
    /// Returns how many bytes the cell stands for.
    fn add(&mut self, column: u32, text: &str) -> Result<u64> {
        ensure!(
            column < MAX_COLUMNS && self.column < Some(column),
            "the cells of row {} are out of order",
            self.line.number
        );
        let tabs = column - self.column.unwrap_or(0);
        self.column = Some(column);

        let cell = format!(
            "{}\"{}\"",
            "\t".repeat(tabs as usize),
            text.replace('"', "\"\"")
        );
        self.line.is_too_long |= self.line.bytes.len() + cell.len() > MAX_RECORD_BYTES;
        if !self.line.is_too_long {
            self.line.bytes.extend(cell.as_bytes());
        }
        Ok(cell.len() as u64)
    }

    fn send(self, rows: &SyncSender<io::Result<Line>>) -> Result<()> {
        if self.column.is_some() && rows.send(Ok(self.line)).is_err() {
            bail!("nobody reads it any more");
        }
        Ok(())
    }
}

fn padding_of(style: &Style, padded_numbers: &PaddedNumbers) -> Padding {
    let format = style.number_format.as_ref();
    match format.map_or(Padding::None, |format| Padding::of(&format.format_code)) {
        Padding::Pattern(_) if !padded_numbers.are_read_as_shown => Padding::Other,
        padding => padding,
    }
}

/// Text is trimmed, as it would be if the sheet were saved as CSV.
fn text_of<'a>(value: &'a DataRef<'_>, padding: &Padding) -> Cow<'a, str> {
    match value {
        // A formula that has failed, like a lookup, gives no label.
        DataRef::Empty | DataRef::Error(_) => "".into(),
        DataRef::SharedString(text) => text.trim_ascii().into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.trim_ascii().into()
        }
        DataRef::Int(number) => number.to_string().into(),
        DataRef::Float(number) => padding
            .show(*number)
            .unwrap_or_else(|| number.to_string())
            .into(),
        DataRef::Bool(flag) => flag.to_string().to_uppercase().into(),
        DataRef::DateTime(time) => time_text(time).into(),
    }
}

/// A workbook's times have no zone. A duration or a time of day is no date, nor a plain number.
fn time_text(time: &ExcelDateTime) -> String {
    /// The day numbers of the years 1900 to 9999.
    const DAYS: std::ops::Range<f64> = 1.0..2_958_466.0;
    if time.is_duration() || !DAYS.contains(&time.as_f64()) {
        return format!("{} days", time.as_f64());
    }

    let (year, month, day, hour, minute, second, millis) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    match (hour, minute, second, millis) {
        (0, 0, 0, 0) => date,
        _ => format!("{date}T{hour:02}:{minute:02}:{second:02}.{millis:03}"),
    }
}
