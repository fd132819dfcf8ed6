//! Rows of different widths, in a table whose width nothing states.

use anyhow::{Result, bail};

use crate::files::read::events::collector::EventCollector;
use crate::files::text::Cells;

/// Compares each row's width with the first row's, since a difference hints at a delimiter inside
/// a value. That may stop the command, but no row may be skipped for being unlike another.
#[derive(Clone, Copy, Default)]
pub(super) struct WidthCheck {
    first_width: Option<usize>,
    is_noted: bool,
}

impl WidthCheck {
    pub fn check(
        &mut self,
        line: u64,
        cells: &Cells,
        collector: &mut EventCollector<'_>,
    ) -> Result<()> {
        let first_width = *self.first_width.get_or_insert(cells.width());
        // Empty cells at the end of a row may or may not count.
        let fits = (cells.width()..=cells.len()).contains(&first_width);
        if fits || self.is_noted {
            return Ok(());
        }

        let difference = format!(
            "line {line}: it has {} cells, and the first row {first_width}",
            cells.len()
        );
        if !collector.reader.skip_bad_rows {
            bail!("{difference} (--skip-bad-rows reads every row that has the chosen columns)");
        }
        collector.note_once_a_file(
            "widths",
            &format!("{difference}; every row that has the chosen columns is read"),
        );
        self.is_noted = true;
        Ok(())
    }
}
