//! Releases saved as JSON, which are read as a topic's records are. Each has a line to itself, or
//! else is indented over many, as protobuf's tools print it.
//!
//! The file is gone through once to find where each round lies, and a round is read again when it
//! is asked for.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail};

use super::values::normalize_graph;
use crate::answers::{Archive, NoAnswer, Round, Span};
use crate::files::text::Lines;
use crate::files::unpack::ReadSeek;
use crate::graph::Schedule;
use crate::message::proto::{Release, release::Kind};
use crate::reader::Assembler;

/// A larger text that cannot be read again where it is goes to a temporary file.
const MAX_HELD_BYTES: usize = 64 << 20;

/// The file itself, if it is JSON in UTF-8 from its first byte.
pub(super) fn open_if_plain(path: &Path) -> io::Result<Option<Box<dyn ReadSeek>>> {
    if path == "-" || !path.is_file() {
        return Ok(None);
    }
    let mut file = File::open(path)?;
    let mut start = Vec::new();
    Read::by_ref(&mut file).take(2).read_to_end(&mut start)?;
    Ok(matches!(start[..], [b'{', 1..=255]).then_some(Box::new(file)))
}

/// A copy that can be read in any order, of text from a pipe or a compressed file.
pub(super) fn spool(mut lines: Lines) -> io::Result<Box<dyn ReadSeek>> {
    let mut copy = tempfile::spooled_tempfile(MAX_HELD_BYTES);
    while let Some(line) = lines.next()? {
        copy.write_all(line.bytes.trim_ascii_end())?;
        copy.write_all(b"\n")?;
    }
    Ok(Box::new(copy))
}

/// The whole rounds in a file.
pub(super) struct JsonRounds {
    records: Records,
    /// For each round, an offset from which the records have all that it builds on.
    starts: BTreeMap<u64, u64>,
    calendar: Option<Schedule>,
    /// It has taken in the records up to the reader's position, and stands at `current_round`.
    assembler: Assembler,
    current_round: Option<u64>,
}

impl JsonRounds {
    pub fn index(file: Box<dyn ReadSeek>) -> Result<Self> {
        let mut rounds = Self {
            records: Records::new(file)?,
            starts: BTreeMap::new(),
            calendar: None,
            assembler: Assembler::default(),
            current_round: None,
        };
        // For each shard, where its snapshots start, by round.
        let mut snapshots: BTreeMap<u32, BTreeMap<u64, u64>> = BTreeMap::new();

        while let Some(record) = rounds.records.next()? {
            let place = || format!("line {}", record.line);
            let chunk = Release::read(record.bytes).with_context(place)?;
            if chunk.kind() == Kind::Snapshot {
                let of_shard = snapshots.entry(chunk.shard).or_default();
                of_shard.entry(chunk.round).or_insert(record.offset);
            }
            rounds.calendar = chunk.header()?.schedule();
            rounds.assembler.push_chunk(chunk).with_context(place)?;

            while let Some(round) = rounds.assembler.next_round() {
                let bases = snapshots
                    .values()
                    .filter_map(|starts| starts.range(..=round).next_back());
                let start = bases.map(|(_, &offset)| offset).min();
                rounds.starts.insert(round, start.unwrap_or(0));
                rounds.current_round = Some(round);
                // Later rounds build on nothing older than this one does.
                for starts in snapshots.values_mut() {
                    while starts.keys().nth(1).is_some_and(|&next| next <= round) {
                        starts.pop_first();
                    }
                }
            }
        }
        Ok(rounds)
    }

    fn move_to(&mut self, number: u64, start: u64) -> Result<()> {
        let can_go_on = self.current_round.is_some_and(|current| {
            current == number || (current < number && start <= self.records.offset)
        });
        if !can_go_on {
            self.records.go_to(start)?;
            self.assembler = Assembler::default();
            self.current_round = None;
        }

        while self.current_round != Some(number) {
            if let Some(round) = self.assembler.next_round() {
                self.current_round = Some(round);
            } else if let Some(record) = self.records.next()? {
                self.assembler.push(record.bytes)?;
            } else {
                bail!("it has changed since it was opened");
            }
        }
        Ok(())
    }
}

impl Archive for JsonRounds {
    fn span(&mut self) -> Result<Span> {
        let ends = self
            .starts
            .keys()
            .next()
            .zip(self.starts.keys().next_back());
        let (&first, &latest) = ends.ok_or(NoAnswer::NotThere(String::new()))?;
        Ok(Span {
            first,
            latest,
            calendar: self.calendar,
        })
    }

    fn round(&mut self, number: u64) -> Result<Arc<Round>> {
        let start = self.starts.get(&number);
        self.move_to(number, *start.ok_or(NoAnswer::NotThere(String::new()))?)?;

        let mut snapshot = self.assembler.snapshot().context("it has no snapshot")?;
        normalize_graph(&mut snapshot.graph)?;
        Ok(Round::from(snapshot).into())
    }

    fn held_by(&self, number: u64) -> Option<u64> {
        self.starts
            .range(..=number)
            .next_back()
            .map(|(&held, _)| held)
    }
}

/// Reads a file's records in turn.
struct Records {
    file: BufReader<Box<dyn ReadSeek>>,
    offset: u64,
    lines_read: u64,
    record: Vec<u8>,
}

struct Record<'a> {
    offset: u64,
    /// The number of its first line, if the file has been read from its start.
    line: u64,
    bytes: &'a [u8],
}

impl Records {
    fn new(file: Box<dyn ReadSeek>) -> io::Result<Self> {
        let mut records = Self {
            file: BufReader::new(file),
            offset: 0,
            lines_read: 0,
            record: Vec::new(),
        };
        records.go_to(0)?;
        Ok(records)
    }

    fn go_to(&mut self, offset: u64) -> io::Result<()> {
        self.offset = self.file.seek(SeekFrom::Start(offset))?;
        Ok(())
    }

    fn next(&mut self) -> io::Result<Option<Record<'_>>> {
        let offset = self.offset;
        self.record.clear();
        loop {
            match self.add_line()? {
                None => return Ok(None),
                Some(b"") => {}
                Some(_) => break,
            }
        }
        let line = self.lines_read;

        let mut depth = usize::from(self.record.trim_ascii() == b"{");
        while depth > 0
            && let Some(content) = self.add_line()?
        {
            // No string spans lines, so a bracket at either end of an indented line is no text.
            depth -= usize::from(content.starts_with(b"}") || content.starts_with(b"]"));
            depth += usize::from(content.ends_with(b"{") || content.ends_with(b"["));
        }
        Ok(Some(Record {
            offset,
            line,
            bytes: self.record.trim_ascii(),
        }))
    }

    /// Returns the line without the white space around it.
    fn add_line(&mut self) -> io::Result<Option<&[u8]>> {
        let start = self.record.len();
        let size = self.file.read_until(b'\n', &mut self.record)?;
        self.offset += size as u64;
        self.lines_read += 1;
        Ok((size > 0).then(|| self.record[start..].trim_ascii()))
    }
}
