//! The columns of a saved table's categories and measures, which its first row names.

use anyhow::{Context, Result};

use super::values::parse_number;
use crate::files::text::Cells;
use crate::files::write::{BY_COLUMN, BY_PREFIX, Figure, RANGE_SUFFIX};
use crate::mechanism::{Mean, Noisy};
use crate::privacy::Measure;
use crate::reader::Edge;

pub(super) struct AttributeColumns {
    pub by: Vec<String>,
    pub measures: Vec<Measure>,
    of_categories: Vec<usize>,
    /// For each measure, in the order of [`Figure::ALL`].
    of_figures: Vec<[usize; 4]>,
    /// Gives the text that a cell stands for.
    text_in: fn(&str) -> &str,
}

impl AttributeColumns {
    /// Whether a table with these columns may have any.
    pub fn may_be_among(names: &[String]) -> bool {
        names
            .iter()
            .any(|name| name == BY_COLUMN || name.ends_with(RANGE_SUFFIX))
    }

    pub fn of(names: &[String], first_row: &Cells, text_in: fn(&str) -> &str) -> Result<Self> {
        let column_named = |wanted: &str| names.iter().position(|name| text_in(name) == wanted);
        let cell = |column| text_in(&first_row.get(column).unwrap_or_default()).to_owned();
        let mut columns = Self {
            by: Vec::new(),
            measures: Vec::new(),
            of_categories: Vec::new(),
            of_figures: Vec::new(),
            text_in,
        };

        if let Some(list) = column_named(BY_COLUMN).map(cell)
            && let Some(list) = list.strip_prefix(BY_PREFIX)
        {
            for name in list.split(',') {
                columns.of_categories.push(
                    column_named(name)
                        .with_context(|| format!("it has no column for the category {name:?}"))?,
                );
                columns.by.push(name.into());
            }
        }

        for (column, name) in names.iter().enumerate() {
            let measure = text_in(name)
                .strip_suffix(RANGE_SUFFIX)
                .and_then(|name| Measure::with_range_text(name, &cell(column)));
            // In a table from elsewhere, such a column means something else.
            if let Some(measure) = measure
                && measure.check_range().is_ok()
                && let [Some(a), Some(b), Some(c), Some(d)] =
                    Figure::ALL.map(|figure| column_named(&figure.column_name(&measure)))
            {
                columns.of_figures.push([a, b, c, d]);
                columns.measures.push(measure);
            }
        }
        Ok(columns)
    }

    pub fn category(&self, cells: &Cells) -> Vec<String> {
        let value =
            |&column: &usize| (self.text_in)(&cells.get(column).unwrap_or_default()).to_owned();
        self.of_categories.iter().map(value).collect()
    }

    pub fn means(&self, cells: &Cells, edge: &Edge) -> Result<Vec<Mean>> {
        if edge.background {
            return Ok(Vec::new());
        }
        let noisy = |value: usize, stderr: usize| {
            let number = |column| parse_number(&cells.get(column).unwrap_or_default());
            anyhow::Ok(Noisy {
                value: number(value)?,
                stderr: number(stderr)?,
            })
        };
        let mut means = Vec::new();
        for (measure, &[mean, stderr, total, total_stderr]) in
            self.measures.iter().zip(&self.of_figures)
        {
            means.push(Mean::of_table(
                measure,
                edge.weight.noisy(),
                noisy(mean, stderr)?,
                noisy(total, total_stderr)?,
            ));
        }
        Ok(means)
    }
}
