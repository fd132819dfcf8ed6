//! Rows that span lines, and the check that their lines could not be rows of their own.
//!
//! A line that ends inside quotes has two readings: a cell that goes on, or a stray quote. The
//! wrong one either hides other rows or makes rows of one cell's text. So unless the user has
//! chosen, reading stops wherever the two would give different rows.

use anyhow::{Error, Result, anyhow, ensure};

use super::cells::Cells;
use super::delimiter::Delimiter;
use super::lines::{Line, TOO_LONG};
use super::quotes::QuoteScan;
use crate::message::{BYTE_ORDER_MARK, MAX_RECORD_BYTES};

/// Each of a row's lines that could start another row costs one more pass over the row.
const MAX_INNER_STARTS: usize = 100;

/// A row whose first line ends inside quotes, as far as it has been read.
pub(super) struct MultilineRow {
    delimiter: Delimiter,
    first_line: u64,
    text: Vec<u8>,
    scan: QuoteScan,
    starts_as_comment: bool,
    /// Read alone, each of its lines would be a comment or blank.
    has_only_comments: bool,
}

impl MultilineRow {
    /// `scan` has been fed the first line.
    pub fn new(first: &Line, scan: QuoteScan, delimiter: Delimiter) -> Self {
        let is_comment = delimiter.is_comment(&first.bytes);
        Self {
            delimiter,
            first_line: first.number,
            text: first.bytes.clone(),
            scan,
            starts_as_comment: is_comment,
            has_only_comments: is_comment,
        }
    }

    /// Adds the next line. Fails if that makes the row too long.
    pub fn push(&mut self, line: &Line) -> Result<()> {
        for _ in 0..line.byte_order_marks {
            self.text.extend_from_slice(BYTE_ORDER_MARK);
        }
        self.text.extend_from_slice(&line.bytes);
        ensure!(
            !line.is_too_long && self.text.len() <= MAX_RECORD_BYTES,
            too_long_in_quotes(self.first_line)
        );

        self.scan.feed(&line.bytes);
        self.has_only_comments &= self.delimiter.is_comment(&line.bytes) || line.is_blank();
        Ok(())
    }

    pub fn first_line(&self) -> u64 {
        self.first_line
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn is_open(&self) -> bool {
        self.scan.is_open()
    }

    pub fn is_properly_quoted(&self) -> bool {
        !self.scan.is_open() && !self.scan.has_text_after_quote()
    }

    pub fn is_comment(&self) -> bool {
        self.has_only_comments || (self.starts_as_comment && self.is_properly_quoted())
    }
}

/// A line that is inside a quote opened on an earlier one.
#[derive(Clone, Copy)]
struct InnerLine {
    number: u64,
    quote_opened_on: u64,
}

impl InnerLine {
    fn ambiguity_error(self) -> Error {
        anyhow!(
            "line {}: a quote is opened and not closed on that line, and line {} could be a part \
             of that cell or a row of its own; give --multiline-cells if quoted cells may span \
             lines, or --single-line-rows if every line is a row",
            self.quote_opened_on,
            self.number
        )
    }
}

/// An inner line at which another row could start, and end where the outer row does.
struct InnerStart {
    line: InnerLine,
    /// Where the line starts in the outer row's text.
    offset: usize,
}

/// Stops the read if a line inside quotes could itself be an event, or begin one.
pub(super) struct AmbiguityCheck {
    delimiter: Delimiter,
    /// Those of the row that is being read.
    inner_starts: Vec<InnerStart>,
    /// A line that ended a row, but read alone would start one that has not ended yet.
    unfinished_row: Option<InnerLine>,
}

impl AmbiguityCheck {
    pub fn new(delimiter: Delimiter) -> Self {
        Self {
            delimiter,
            inner_starts: Vec::new(),
            unfinished_row: None,
        }
    }

    /// Whether it has no need to see the next lines, so long as each is a whole row.
    pub fn is_at_rest(&self) -> bool {
        self.unfinished_row.is_none()
    }

    /// Whether a line that ends inside quotes is a whole row all the same, because the quote is
    /// inside NetworkX's dictionary. The read then stops if a later line would close that quote.
    pub fn accept_as_whole_row(&mut self, line: &Line) -> bool {
        let is_whole = !line.is_too_long && Cells::of(&line.bytes, self.delimiter).is_some();
        if is_whole && self.unfinished_row.is_none() {
            self.unfinished_row = Some(InnerLine {
                number: line.number + 1,
                quote_opened_on: line.number,
            });
        }
        is_whole
    }

    /// Checks the line that has just been added to `row`.
    pub fn check_inner_line(
        &mut self,
        line: &Line,
        row: &MultilineRow,
        is_event: &dyn Fn(&Cells) -> bool,
    ) -> Result<()> {
        let inner = InnerLine {
            number: line.number,
            quote_opened_on: row.first_line,
        };
        if could_be_event(&line.bytes, self.delimiter, is_event) {
            return Err(inner.ambiguity_error());
        }
        self.follow_unfinished_row(line)?;

        let alone = QuoteScan::of(&line.bytes, self.delimiter);
        let could_start_row = alone.is_open() && !alone.has_text_after_quote();
        if !could_start_row {
            return Ok(());
        }

        if row.is_open() {
            ensure!(
                self.inner_starts.len() < MAX_INNER_STARTS,
                inner.ambiguity_error()
            );
            self.inner_starts.push(InnerStart {
                line: inner,
                offset: row.text.len() - line.bytes.len(),
            });
        } else if self.unfinished_row.is_none() {
            self.unfinished_row = Some(inner);
        }
        Ok(())
    }

    /// Checks the rows that could start inside `row`, now that it has ended.
    pub fn check_whole_row(
        &mut self,
        row: &MultilineRow,
        is_event: &dyn Fn(&Cells) -> bool,
    ) -> Result<()> {
        for start in self.inner_starts.drain(..) {
            if could_be_event(&row.text[start.offset..], self.delimiter, is_event) {
                return Err(start.line.ambiguity_error());
            }
        }
        Ok(())
    }

    /// Stops if this line would properly end the unfinished row. A cell that ends with a line break
    /// leaves such a row behind, and the next quote in the file nearly always rules it out.
    pub fn follow_unfinished_row(&mut self, line: &Line) -> Result<()> {
        let Some(start) = self.unfinished_row else {
            return Ok(());
        };

        let mut scan = QuoteScan::in_quotes(self.delimiter);
        scan.feed(&line.bytes);
        if scan.has_text_after_quote() {
            self.unfinished_row = None;
        } else if line.is_too_long || !scan.is_open() {
            return Err(start.ambiguity_error());
        }
        Ok(())
    }
}

fn could_be_event(text: &[u8], delimiter: Delimiter, is_event: &dyn Fn(&Cells) -> bool) -> bool {
    if delimiter.is_comment(text) {
        return false;
    }
    Cells::of(text, delimiter).is_some_and(|cells| is_event(&cells))
}

pub(super) fn too_long_in_quotes(line: u64) -> Error {
    anyhow!(
        "line {line}: a quote is opened and not closed on that line, and {TOO_LONG}; take the row \
         out, or give --single-line-rows if every line is a row"
    )
}
