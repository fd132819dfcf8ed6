//! A table in Python, read through `hushgraph._tables.Frame`, which gives columns as Arrow buffers.

use std::sync::Arc;
use std::sync::mpsc::Receiver;

use anyhow::{Context, Result};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::worker::Caller;
use crate::files::read::typed::{Batch, Column, StoredTime, TypedTable};
use crate::graph::Labels;

/// Each batch costs one turn at the interpreter's lock.
const BATCH_ROWS: usize = 1 << 16;

#[derive(FromPyObject)]
pub(super) struct Frame {
    names: Vec<String>,
    paths: Vec<String>,
    rows: usize,
    /// Takes columns' positions, a first row and a count, and gives a `RawColumn` for each.
    load: Py<PyAny>,
}

#[derive(FromPyObject)]
struct RawColumn {
    kind: String,
    /// A text's bytes, or else eight for each row.
    values: PyBackedBytes,
    /// For texts, where each starts in the values, and where the last one ends.
    offsets: PyBackedBytes,
    /// A byte for each row, which is 0 for a null. It is empty if there is no null.
    present: PyBackedBytes,
}

/// A frame, as a thread outside Python reads it.
pub(super) struct FrameReader {
    pub frame: Arc<Frame>,
    pub caller: Caller,
}

impl FrameReader {
    fn order(&self, used: &[usize], first_row: usize) -> Receiver<Vec<RawColumn>> {
        let frame = self.frame.clone();
        let arguments = (used.to_vec(), first_row, BATCH_ROWS);
        self.caller
            .ask(move |python| frame.load.bind(python).call1(arguments)?.extract())
    }
}

impl TypedTable for FrameReader {
    fn names(&self) -> Vec<String> {
        self.frame.names.clone()
    }

    fn paths(&self) -> Vec<String> {
        self.frame.paths.clone()
    }

    fn for_each_batch(
        &self,
        _piece: usize,
        used: &[usize],
        visit: &mut dyn FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        let mut ordered = self.order(used, 0);
        for first_row in (0..self.frame.rows).step_by(BATCH_ROWS) {
            let raw = ordered.recv().context("stopped")?;
            // Python prepares the next batch while this one is read.
            ordered = self.order(used, first_row + BATCH_ROWS);

            let columns = raw
                .iter()
                .map(RawColumn::to_column)
                .collect::<Result<_>>()?;
            visit(&Batch::new(first_row as u64, used, columns)?)?;
        }
        Ok(())
    }
}

impl RawColumn {
    fn to_column(&self) -> Result<Column> {
        let time = |is_utc| {
            move |bytes| StoredTime {
                unix_micros: i64::from_ne_bytes(bytes),
                is_utc,
            }
        };
        Ok(match self.kind.as_str() {
            "integer" => Column::Integers(self.numbers(i64::from_ne_bytes)),
            "float" => Column::Floats(self.numbers(f64::from_ne_bytes)),
            "utc_time" => Column::Times(self.numbers(time(true))),
            "local_time" => Column::Times(self.numbers(time(false))),
            _ => Column::Texts(self.texts()?),
        })
    }

    fn numbers<T>(&self, convert: impl Fn([u8; 8]) -> T) -> Vec<Option<T>> {
        let (words, _) = self.values.as_chunks();
        let value_of = |(row, &word)| (self.present.get(row) != Some(&0)).then(|| convert(word));
        words.iter().enumerate().map(value_of).collect()
    }

    /// The values may be a slice from the middle of a longer column.
    fn texts(&self) -> Result<Labels> {
        let (words, _) = self.offsets.as_chunks();
        let offsets = words.iter().map(|&word| u64::from_ne_bytes(word) as usize);
        let first = offsets.clone().next().unwrap_or_default();
        let bounds = offsets.map(|offset| offset.wrapping_sub(first)).collect();

        let text = String::from_utf8(self.values.to_vec()).ok();
        let texts = text.and_then(|text| Labels::from_parts(text, bounds));
        texts.context("a column of texts is not UTF-8")
    }
}
