//! Runs of lines that need none of the harder rules for quotes and encodings, as most lines do. They
//! are split where they lie, many at a time.
//!
//! A plain line is UTF-8, and ends with a line feed. Any quotes in it are the two ends of a cell.

use super::marks::{CHUNK_BYTES, marks_of};
use crate::message::BYTE_ORDER_MARK;

/// A run is found anew after every line that is not plain, so it is kept short.
const MAX_RUN_BYTES: usize = 4096;

/// Finds the cells in runs of plain lines, for a table whose rows all have one width.
pub(crate) struct PlainSplitter {
    delimiter: u8,
    width: usize,
    /// Where each cell of the run ends.
    ends: Vec<u16>,
}

/// A line of a run that has the table's width, and whose first cell is filled.
pub(crate) struct PlainRow<'a> {
    run: &'a str,
    start: usize,
    ends: &'a [u16],
}

impl PlainSplitter {
    /// `delimiter` is ASCII, and not zero.
    pub fn new(delimiter: u8, width: usize) -> Self {
        Self {
            delimiter,
            width,
            ends: Vec::new(),
        }
    }

    /// The rows at the start of these bytes, up to the first line that could be anything else.
    pub fn rows<'a>(&'a mut self, bytes: &'a [u8]) -> impl Iterator<Item = PlainRow<'a>> + Clone {
        let delimiter = self.delimiter;
        let run = text_at_start(&bytes[..bytes.len().min(MAX_RUN_BYTES)]);
        self.find_ends(run.as_bytes());

        let mut start = 0;
        let lines = self.ends.chunks_exact(self.width);
        lines.map_while(move |ends| {
            let row = PlainRow { run, start, ends };
            start = row.end();
            row.is_one_row(delimiter).then_some(row)
        })
    }

    fn find_ends(&mut self, bytes: &[u8]) {
        self.ends.clear();
        for (index, marks) in marks_of(bytes, self.delimiter).enumerate() {
            let not_plain = marks.doubtful | marks.after_inner_quote;
            let before_those = !not_plain & not_plain.wrapping_sub(1);
            let mut ends = marks.cell_ends & before_those;
            while ends != 0 {
                self.ends
                    .push((index * CHUNK_BYTES) as u16 + ends.trailing_zeros() as u16);
                ends &= ends - 1;
            }
            if not_plain != 0 {
                return;
            }
        }
    }
}

/// As far as they are UTF-8.
fn text_at_start(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap_or_else(|error| text_at_start(&bytes[..error.valid_up_to()]))
}

impl<'a> PlainRow<'a> {
    /// A cell, trimmed or without its quotes.
    #[inline(always)]
    pub fn get(&self, column: usize) -> Option<&'a str> {
        let end = usize::from(*self.ends.get(column)?);
        let start = match column.checked_sub(1) {
            Some(before) => usize::from(self.ends[before]) + 1,
            None => self.start,
        };
        let cell = self.run[start..end].trim_ascii();
        Some(match cell.strip_prefix('"') {
            Some(quoted) => &quoted[..quoted.len() - 1],
            None => cell,
        })
    }

    /// Where in the run the next line starts.
    #[inline]
    pub fn end(&self) -> usize {
        self.ends.last().map_or(0, |&end| usize::from(end) + 1)
    }

    /// Whether its cells are one whole line, which is neither empty nor a comment.
    #[inline]
    fn is_one_row(&self, delimiter: u8) -> bool {
        let bytes = self.run.as_bytes();
        let Some((&last, others)) = self.ends.split_last() else {
            return false;
        };
        let is_one_line = bytes[usize::from(last)] == b'\n'
            && others
                .iter()
                .all(|&end| bytes[usize::from(end)] == delimiter);

        let first = bytes[self.start];
        let starts_with_text =
            first > b' ' && first != delimiter && !bytes[self.start..].starts_with(b"\"\"");
        let starts_with_mark = matches!(first, b'#' | b'%') || first == BYTE_ORDER_MARK[0];
        is_one_line && starts_with_text && !starts_with_mark
    }
}
