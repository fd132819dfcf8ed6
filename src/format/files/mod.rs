//! Events from files as people have them. `docs/files.md` has the rules.
//!
//! A file's form is settled by flags, its first bytes and its header or first row. All else is
//! settled value by value, so that no row changes how another is read.

mod cells;
mod columns;
mod doubts;
mod layout;
mod lines;
mod matrix_market;
mod parquet;
mod row;
pub(crate) mod saved;
mod source;
mod table;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};

use super::fields::{CONTRIBUTOR, Field, TIME};
use super::json::JsonEvent;
use super::{Fields, TimeReader};
use crate::graph::{Event, Rejection, normalize};
use lines::{Lines, decode};
use row::Sink;
use source::Source;

pub(crate) use cells::Delimiter;
pub(crate) use parquet::is_panic_expected;

/// How much a command cares for a part of each event.
#[derive(Clone, Copy, Default, Eq, PartialEq)]
pub(crate) enum Need {
    Ignored,
    #[default]
    Optional,
    Required,
}

#[derive(Clone, Default)]
pub(crate) struct EdgeReader {
    pub columns: Fields,
    /// In place of what the first lines suggest.
    pub delimiter: Option<Delimiter>,
    pub has_no_header: bool,
    pub times: TimeReader,
    pub time: Need,
    pub contributor: Need,
    pub directed: bool,
    pub skip_bad_rows: bool,
    /// Advanced by the bytes read.
    pub progress: Option<indicatif::ProgressBar>,
}

/// What a user should be told of a read.
#[derive(Default)]
pub(crate) struct ReadReport {
    pub rows: u64,
    pub skipped: u64,
    pub notes: Vec<String>,
}

impl EdgeReader {
    /// Hands over each valid event. An error from `visit` stops the read, and is given the row's
    /// place.
    pub fn read(
        &self,
        paths: &[PathBuf],
        visit: &mut dyn FnMut(&Event<'_>) -> Result<()>,
    ) -> Result<ReadReport> {
        let mut reader = self.clone();
        for (role, need) in [(TIME, self.time), (CONTRIBUTOR, self.contributor)] {
            if need == Need::Ignored {
                reader.columns.0[role] = Field::Ignored;
            }
        }
        let mut sink =
            Sink { reader: &reader, visit, report: ReadReport::default(), file: String::new() };
        for path in paths {
            sink.file = name_of(path);
            let before = sink.report.rows;
            read_file(path, &mut sink).with_context(|| name_of(path))?;
            if sink.report.rows == before {
                sink.note("it holds no events".into());
            }
        }
        Ok(sink.report)
    }
}

fn name_of(path: &Path) -> String {
    if path == "-" { "standard input".into() } else { path.display().to_string() }
}

fn read_file(path: &Path, sink: &mut Sink<'_>) -> Result<()> {
    let mut lines = match Source::open(path, sink.reader.progress.as_ref())? {
        Source::Parquet(file) => return parquet::read(file, sink),
        Source::Text(text) => Lines::new(text),
    };
    let Some(first) = lines.peek_content()? else { return Ok(()) };
    if sink.reader.delimiter.is_some() {
        table::read(lines, sink)
    } else if matrix_market::is_banner(first) {
        matrix_market::read_events(lines, sink)
    } else if first.starts_with(b"{") {
        read_json_lines(lines, sink)
    } else if first.starts_with(b"<?xml") || first == b"[" || first.starts_with(b"[{") {
        bail!(
            "this is XML or a JSON array; give CSV, an edge list, JSON Lines, Matrix Market or \
             Parquet"
        )
    } else {
        table::read(lines, sink)
    }
}

fn read_json_lines(mut lines: Lines, sink: &mut Sink<'_>) -> Result<()> {
    while let Some(line) = lines.next()? {
        let number = line.number;
        match line.content() {
            Ok([]) => {}
            Ok(content) => {
                let text = decode(content);
                match JsonEvent::read(&text, &sink.reader.columns, &sink.reader.times) {
                    Ok(json) => sink.event(number, &json.event())?,
                    Err(rejection) => sink.bad_row(number, explain_json(rejection, &text))?,
                }
            }
            Err(cause) => sink.bad_row(number, cause.into())?,
        }
    }
    Ok(())
}

fn explain_json(rejection: Rejection, text: &str) -> String {
    match (rejection, serde_json::from_str::<serde::de::IgnoredAny>(text)) {
        (Rejection::Undecodable, Err(error)) => {
            format!("it is not one whole JSON object (at column {})", error.column())
        }
        (Rejection::Undecodable, Ok(_)) => {
            "it must be an object with one field for each part of an event, and labels that are \
             text or integers; --columns chooses the fields"
                .into()
        }
        (Rejection::EmptyLabel, _) => {
            "it has no source or no target; name the fields with --columns".into()
        }
        _ => rejection.to_string(),
    }
}

/// A list of vertices, one label a line.
pub(crate) fn read_labels(path: &Path) -> Result<Vec<String>> {
    let read = || {
        let mut lines = Source::open(path, None)?.into_lines()?;
        let mut labels = Vec::new();
        while let Some(line) = lines.next()? {
            let text =
                decode(line.content().map_err(|cause| anyhow!("line {}: {cause}", line.number))?);
            if !text.is_empty() {
                labels.push(
                    normalize(&text)
                        .map(Cow::into_owned)
                        .with_context(|| format!("line {}", line.number))?,
                );
            }
        }
        anyhow::Ok(labels)
    };
    read().with_context(|| name_of(path))
}

/// A list of edges, in any form that events come in. Weights and times are ignored.
pub(crate) fn read_pairs(path: &Path, directed: bool) -> Result<Vec<(String, String)>> {
    let columns = "weight=".parse().expect("a valid mapping");
    let reader = EdgeReader {
        columns,
        time: Need::Ignored,
        contributor: Need::Ignored,
        directed,
        ..EdgeReader::default()
    };
    let mut pairs = Vec::new();
    reader.read(&[path.into()], &mut |event| {
        pairs.push((event.source.into(), event.target.into()));
        Ok(())
    })?;
    Ok(pairs)
}

#[cfg(test)]
mod tests;
