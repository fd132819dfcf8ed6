//! Lines of bounded length, ended by LF, CRLF or CR, that can be put back.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::{self, Read};

use anyhow::{Result, anyhow};
use encoding_rs::WINDOWS_1252;

use super::buffer::Buffer;
use super::delimiter::Delimiter;

use crate::message::{BYTE_ORDER_MARK, MAX_RECORD_BYTES};

pub(super) const TOO_LONG: &str = "the row is over 1 MiB";

/// A block is under the limit on a line, and long enough to be worth a thread.
const BLOCK_BYTES: std::ops::Range<usize> = 1 << 15..MAX_RECORD_BYTES;

/// Reads bytes as UTF-8 if they are valid, and as Windows-1252 if not.
#[inline]
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let (text, _had_errors) = WINDOWS_1252.decode_without_bom_handling(bytes);
    text
}

/// One line of a file.
#[derive(Clone, Default)]
pub(crate) struct Line {
    /// The first line is 1.
    pub number: u64,
    /// The line with its ending, or only its start if it is too long.
    pub bytes: Vec<u8>,
    pub is_too_long: bool,
    /// How many byte-order marks were taken off its start. Inside a quoted cell they were text.
    pub byte_order_marks: usize,
}

impl Line {
    /// The line without the white space around it. Fails if it is too long.
    pub fn content(&self) -> Result<&[u8], &'static str> {
        if self.is_too_long {
            Err(TOO_LONG)
        } else {
            Ok(self.bytes.trim_ascii())
        }
    }

    /// The decoded content, for where a line that is too long stops the read.
    pub fn text(&self) -> Result<Cow<'_, str>> {
        match self.content() {
            Ok(content) => Ok(decode(content)),
            Err(cause) => Err(anyhow!("line {}: {cause}", self.number)),
        }
    }

    #[inline]
    pub fn is_blank(&self) -> bool {
        self.content().is_ok_and(<[u8]>::is_empty)
    }

    /// Any line may start with such marks, since files get concatenated.
    #[inline]
    fn strip_byte_order_marks(&mut self) {
        self.byte_order_marks = self
            .bytes
            .chunks(BYTE_ORDER_MARK.len())
            .take_while(|&chunk| chunk == BYTE_ORDER_MARK)
            .count();
        if self.byte_order_marks > 0 {
            let length = self.byte_order_marks * BYTE_ORDER_MARK.len();
            self.bytes.drain(..length);
        }
    }
}

/// Some whole lines of a file, for another thread to read.
pub(crate) struct Block {
    bytes: Vec<u8>,
    lines_before: u64,
}

/// Reads a file line by line.
pub(crate) struct Lines {
    reader: Buffer,
    /// A worksheet's rows, in place of the reader's lines.
    sheet_rows: Option<Box<dyn Iterator<Item = io::Result<Line>>>>,
    /// Lines to give out again before any more are read.
    put_back: VecDeque<Line>,
    current: Line,
    lines_read: u64,
    /// The last line was too long, and its rest is only passed over if reading goes on.
    is_mid_line: bool,
    /// A line of more bytes than this is too long.
    pub max_bytes: usize,
}

impl Lines {
    pub fn new(reader: Box<dyn Read>) -> Self {
        Self {
            reader: Buffer::new(reader),
            sheet_rows: None,
            put_back: VecDeque::new(),
            current: Line::default(),
            lines_read: 0,
            is_mid_line: false,
            max_bytes: MAX_RECORD_BYTES,
        }
    }

    pub fn of_block(block: Block) -> Self {
        Self {
            reader: Buffer::of_bytes(block.bytes),
            lines_read: block.lines_before,
            ..Self::new(Box::new(io::empty()))
        }
    }

    /// Each row is one line, whatever breaks it holds, with its cells quoted and between tabs.
    pub fn of_sheet(rows: impl Iterator<Item = io::Result<Line>> + 'static) -> Self {
        Self {
            sheet_rows: Some(Box::new(rows)),
            ..Self::new(Box::new(io::empty()))
        }
    }

    /// A worksheet's rows leave off their last cells if those are empty.
    pub fn is_sheet(&self) -> bool {
        self.sheet_rows.is_some()
    }

    /// The delimiter that no line may overrule. `flag` is the one from `--delimiter`.
    pub fn given_delimiter(&self, flag: Option<Delimiter>) -> Option<Delimiter> {
        if self.is_sheet() {
            Some(Delimiter::TAB)
        } else {
            flag
        }
    }

    /// Gives out lines that have been read before, and no others.
    pub fn from_slice(lines: &[Line]) -> Self {
        let mut copy = Self::new(Box::new(io::empty()));
        copy.put_back(lines);
        copy
    }

    #[inline]
    pub fn next(&mut self) -> io::Result<Option<&Line>> {
        if let Some(line) = self.put_back.pop_front() {
            self.current = line;
            return Ok(Some(&self.current));
        }

        if let Some(rows) = &mut self.sheet_rows {
            let Some(row) = rows.next() else {
                return Ok(None);
            };
            self.current = row?;
            return Ok(Some(&self.current));
        }

        self.pass_over_rest(|_| {})?;
        self.read_line()?;
        self.lines_read += 1;
        self.current.number = self.lines_read;
        self.current.is_too_long = self.current.bytes.len() > self.max_bytes;
        if self.current.bytes.is_empty() {
            return Ok(None);
        }

        self.current.strip_byte_order_marks();
        Ok(Some(&self.current))
    }

    /// The bytes of the next lines, as far as they have been fetched. They stay unread.
    #[inline]
    pub fn fetched(&self) -> &[u8] {
        if self.is_at_buffer() {
            self.reader.fetched()
        } else {
            &[]
        }
    }

    /// Takes the next lines, unless they are few. `usable` says how many of the bytes ahead may be taken.
    pub fn next_block(&mut self, usable: impl FnOnce(&[u8]) -> usize) -> io::Result<Option<Block>> {
        if !self.is_at_buffer() {
            return Ok(None);
        }
        let ahead = self.reader.at_least(BLOCK_BYTES.end)?;
        let ahead = &ahead[..ahead.len().min(BLOCK_BYTES.end)];
        let size = memchr::memrchr(b'\n', &ahead[..usable(ahead)]).map_or(0, |last| last + 1);
        if size < BLOCK_BYTES.start {
            return Ok(None);
        }

        let block = Block {
            bytes: ahead[..size].to_vec(),
            lines_before: self.lines_read,
        };
        self.reader.consume(size);
        self.lines_read += count_lines(&block.bytes);
        Ok(Some(block))
    }

    /// Whether the next line begins with the buffer's next byte.
    #[inline]
    fn is_at_buffer(&self) -> bool {
        !self.is_mid_line && self.put_back.is_empty() && self.sheet_rows.is_none()
    }

    /// The number of the last line that was read from the file.
    pub fn lines_read(&self) -> u64 {
        self.lines_read
    }

    /// Passes over the start of [`Self::fetched`], which ends with the line of this number.
    pub fn skip_plain(&mut self, bytes: usize, last_line: u64) {
        self.reader.consume(bytes);
        self.lines_read = last_line;
    }

    /// Calls `visit` with each piece of what was cut off the last line for being too long.
    #[inline]
    pub fn pass_over_rest(&mut self, mut visit: impl FnMut(&[u8])) -> io::Result<()> {
        while self.is_mid_line {
            self.read_line()?;
            visit(&self.current.bytes);
        }
        Ok(())
    }

    /// Makes these lines the next to be read, in this order.
    pub fn put_back(&mut self, lines: &[Line]) {
        for line in lines.iter().rev() {
            self.put_back.push_front(line.clone());
        }
    }

    /// Passes over blank lines, and shows the next line without taking it.
    pub fn peek_content(&mut self) -> io::Result<Option<&[u8]>> {
        while let Some(line) = self.next()? {
            if !line.is_blank() {
                self.put_back.push_front(std::mem::take(&mut self.current));
                return Ok(Some(self.put_back[0].bytes.trim_ascii()));
            }
        }
        Ok(None)
    }

    /// Fills `current.bytes` up to the end of the line, or until it is too long.
    fn read_line(&mut self) -> io::Result<()> {
        let bytes = &mut self.current.bytes;
        bytes.clear();
        self.is_mid_line = false;

        loop {
            let buffer = self.reader.at_least(1)?;
            let ending = memchr::memchr2(b'\n', b'\r', buffer);
            let taken = ending.map_or(buffer.len(), |index| index + 1);
            bytes.extend_from_slice(&buffer[..taken]);
            self.reader.consume(taken);

            let is_end_of_file = taken == 0;
            if ending.is_some() || is_end_of_file {
                break;
            }
            if bytes.len() > self.max_bytes {
                self.is_mid_line = true;
                return Ok(());
            }
        }

        let is_crlf = bytes.ends_with(b"\r") && self.reader.at_least(1)?.starts_with(b"\n");
        if is_crlf {
            bytes.push(b'\n');
            self.reader.consume(1);
        }
        Ok(())
    }
}

/// The bytes end with a line feed.
fn count_lines(bytes: &[u8]) -> u64 {
    let lone_returns = memchr::memchr_iter(b'\r', bytes).filter(|&at| bytes[at + 1] != b'\n');
    (memchr::memchr_iter(b'\n', bytes).count() + lone_returns.count()) as u64
}
