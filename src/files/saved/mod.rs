//! Reads back a release that was saved in any of the formats of `files/write/`.
//!
//! Start at [`SavedFile`]. Each format has a file here, but CSV, Parquet and GeoJSON share `rows.rs`. A new
//! one also gets an arm in `open_rounds`.

mod attribute_columns;
mod graphml;
mod header;
mod json_lines;
mod matrix_market;
mod rows;
mod values;

use std::collections::{BTreeMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use self::values::{GraphsByRound, normalize_graph};
use super::read::formats::matrix_market::is_banner;
use super::read::formats::parquet::ParquetTable;
use super::text::Lines;
use super::unpack::{ReadSeek, Unpacked, name_of, unpack};
use super::write::{FIRST_ROUND_KEY, RELEASE_KEY};
use crate::answers::{Archive, InMemory, NoAnswer, Round, Span};
use crate::reader::{Assembler, Snapshot};
use json_lines::JsonRounds;

/// One line of JSON holds a whole graph, and is in proportion to the file.
const MAX_LINE_BYTES: usize = 16 << 30;

/// The rounds in a file. JSON Lines keeps each one's header, and is read on demand. The other
/// formats keep only graphs, which are all held in memory.
pub(crate) struct SavedFile {
    name: String,
    contents: SavedRounds,
}

struct SavedRounds {
    rounds: Box<dyn Archive + Send>,
    lists_an_edge_twice: bool,
    /// The last round without its lists, from a format that keeps only that one's header.
    last_header: Option<Snapshot>,
    /// From a format that records it. Rows alone do not show a round that has none.
    first_written: Option<u64>,
}

impl SavedFile {
    /// `directed` is what the user has said, for a CSV file that does not say.
    pub fn open(path: &Path, directed: Option<bool>) -> Result<Self> {
        let name = name_of(path);
        let contents = open_rounds(path, directed).with_context(|| name.clone())?;
        Ok(Self { name, contents })
    }

    /// Fails if it looks like a table of events, which has the same columns as a release.
    pub fn check_is_release(&self) -> Result<()> {
        ensure!(
            !self.contents.lists_an_edge_twice,
            "{} lists an edge more than once, so it looks like private events and not a release; \
             make a release of it with hushgraph replay or hushgraph release",
            self.name
        );
        Ok(())
    }

    /// The first round that was written to it, even if that had no rows.
    pub fn first_written(&self) -> Option<u64> {
        self.contents.first_written
    }

    /// A round with its header, though perhaps without its lists. `None` is the last.
    pub fn header_of(&mut self, number: Option<u64>) -> Result<Snapshot> {
        if let Some(last) = &self.contents.last_header
            && number.is_none_or(|number| number == last.header.round)
        {
            return Ok(last.clone());
        }
        let latest = self.span()?.latest;
        let round = self.round(number.unwrap_or(latest))?;
        let snapshot = round.snapshot().with_context(|| {
            format!(
                "{} does not keep that round's guarantee; describe needs the topic, JSON Lines, or \
                 the last round of a Parquet file. For another format, give --statement FILE to the \
                 command that writes it",
                self.name
            )
        })?;
        Ok(snapshot.without_graph())
    }

    fn explain(&self, error: anyhow::Error, wanted: &str) -> anyhow::Error {
        let name = &self.name;
        if error.is::<NoAnswer>() {
            let message = format!("{name} holds no {wanted}; replay --emit all saves every round");
            NoAnswer::NotThere(message).into()
        } else {
            error.context(name.clone())
        }
    }
}

impl Archive for SavedFile {
    fn span(&mut self) -> Result<Span> {
        let span = self.contents.rounds.span();
        span.map_err(|error| self.explain(error, "whole round"))
    }

    fn round(&mut self, number: u64) -> Result<Arc<Round>> {
        let round = self.contents.rounds.round(number);
        round.map_err(|error| self.explain(error, &format!("round {number}")))
    }

    fn held_by(&self, number: u64) -> Option<u64> {
        self.contents.rounds.held_by(number)
    }
}

fn open_rounds(path: &Path, directed: Option<bool>) -> Result<SavedRounds> {
    let text = match unpack(path, None)? {
        Unpacked::Text(text) => text,
        Unpacked::Parquet(file) => return open_parquet(ParquetTable::open(file)?, directed),
        Unpacked::Workbook(_) => bail!("this is a workbook; save it as CSV"),
    };
    let is_geojson = rows::starts_like_geojson(&text.first_bytes);
    let mut lines = Lines::of_text(text, None);
    lines.max_bytes = MAX_LINE_BYTES;
    if is_geojson {
        return in_memory(rows::read_geojson(lines, directed)?);
    }
    if let Some(file) = json_lines::open_if_plain(path)? {
        return on_demand(file);
    }

    let first_line = lines.peek_content()?.unwrap_or_default();
    in_memory(match first_line {
        [b'{', ..] => return on_demand(json_lines::spool(lines)?),
        [b'<', ..] => graphml::read(lines)?,
        _ if is_banner(first_line) => matrix_market::read(lines)?,
        _ => rows::read_csv(lines, directed)?,
    })
}

fn open_parquet(table: ParquetTable, directed: Option<bool>) -> Result<SavedRounds> {
    // A header that cannot be read only keeps the file from being described.
    let mut assembler = Assembler::default();
    if let Some(release) = table.metadata(RELEASE_KEY)
        && assembler.push(release.as_bytes()).is_ok()
    {
        assembler.next_round();
    }
    Ok(SavedRounds {
        last_header: assembler.snapshot(),
        first_written: table
            .metadata(FIRST_ROUND_KEY)
            .and_then(|number| number.parse().ok()),
        ..in_memory(rows::read_parquet(table, directed)?)?
    })
}

fn on_demand(file: Box<dyn ReadSeek>) -> Result<SavedRounds> {
    Ok(SavedRounds {
        rounds: Box::new(JsonRounds::index(file)?),
        lists_an_edge_twice: false,
        last_header: None,
        first_written: None,
    })
}

/// A graph with no round counts as round 1, if it is the only one.
fn in_memory(mut graphs: GraphsByRound) -> Result<SavedRounds> {
    if graphs.len() > 1 {
        graphs.remove(&None);
    }
    let mut rounds = BTreeMap::new();
    let mut lists_an_edge_twice = false;
    for (round, mut graph) in graphs {
        let mut pairs = HashSet::new();
        lists_an_edge_twice |= !graph.row_keys().all(|key| pairs.insert(key));
        normalize_graph(&mut graph)?;
        rounds.insert(round.unwrap_or(1), Round::from(graph).into());
    }
    Ok(SavedRounds {
        rounds: Box::new(InMemory(rounds)),
        lists_an_edge_twice,
        last_header: None,
        first_written: None,
    })
}

#[cfg(test)]
pub(super) mod tests;
