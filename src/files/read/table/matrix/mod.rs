//! An origin-destination matrix: a row for each source, a column for each target, and an event in
//! each cell that is neither empty nor 0.

mod header;
mod label_order;
mod totals;

use anyhow::Result;

use super::first_lines::FirstLines;
use crate::files::read::events::collector::EventCollector;
use crate::files::read::events::text_row::{Comma, Values};
use crate::files::read::triangle::Triangle;
use crate::files::text::{Cells, Lines, RowReader};
use crate::message::fields::{SOURCE, TARGET, WEIGHT};
use crate::message::values::read_number;
use header::MatrixHeader;
use label_order::LabelOrder;
use totals::TotalsCheck;

pub(super) fn read(mut lines: Lines, collector: &mut EventCollector<'_>) -> Result<()> {
    let reader = collector.reader;
    collector.refuse_columns("a matrix")?;
    let delimiter = lines.given_delimiter(reader.delimiter);
    let Some(first_lines) = FirstLines::read(&mut lines, delimiter)? else {
        return Ok(());
    };
    let header = MatrixHeader::find(&first_lines, lines.is_sheet(), reader.skip_bad_rows)?;
    first_lines.put_back_rows(&mut lines, header.index + 1, header.delimiter);
    collector.report.names_counts = true;

    let mut matrix = MatrixRows {
        header: &header,
        order: LabelOrder::of(&header.targets),
        triangle: Triangle::new(collector),
        totals: TotalsCheck::new(&header.targets, collector),
    };
    let mut rows = RowReader::new(lines, header.delimiter, reader.line_breaks);
    let mut cells = Cells::default();
    while let Some(row) = rows.next(&mut cells, &|cells| header.fits(cells))? {
        if let Err(cause) = row.outcome {
            collector.add_bad_row(row.line, cause)?;
        } else if header.fits(&cells) {
            matrix.add_events(row.line, &cells, collector)?;
        } else {
            let cause = format!(
                "it has {} cells, where the matrix has {} columns; its first line must have a \
                 cell above the sources, and then the targets",
                cells.len(),
                header.width()
            );
            collector.add_bad_row(row.line, &cause)?;
        }
    }
    matrix.triangle.finish(collector);
    matrix.totals.finish(&header.targets, collector);
    Ok(())
}

/// A matrix whose rows are being read.
struct MatrixRows<'a> {
    header: &'a MatrixHeader,
    order: LabelOrder,
    triangle: Triangle,
    totals: TotalsCheck,
}

impl MatrixRows<'_> {
    fn add_events(
        &mut self,
        line: u64,
        cells: &Cells,
        collector: &mut EventCollector<'_>,
    ) -> Result<()> {
        let comma = Comma::between(self.header.delimiter);
        let source = cells.get(0).unwrap_or_default();
        let source_place = self.order.place_of(&source);
        if source_place.is_none() {
            self.triangle.see_unknown_source(line, collector);
        }

        let mut numbers = Vec::new();
        for (column, target) in self.header.targets.iter().enumerate() {
            let weight = cells.get(column + 1).unwrap_or_default();
            let number = match &*weight {
                "" => Ok(0.0),
                text => read_number(text, comma == Comma::Decimal),
            };
            numbers.push(number.unwrap_or_default());

            let row_to_column = self.order.compare(source_place, column);
            if number == Ok(0.0) || !self.triangle.keeps(row_to_column, numbers[column]) {
                continue;
            }
            let mut values = Values::default();
            values[SOURCE] = Some(source.clone());
            values[TARGET] = Some(target.into());
            values[WEIGHT] = Some(weight);
            collector.add_row(line, &values, comma, |_| None)?;
        }
        self.totals.see_row(&source, numbers, collector);
        Ok(())
    }
}
