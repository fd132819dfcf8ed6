//! Drives a read: lists the files, hands each to its format, and gathers the report.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::events::agreement::{Agreement, FileOutline, ReadFile};
use super::events::collector::EventCollector;
use super::events::relay::{Outlet, side_by_side};
use super::events::rows::RowNames;
use super::events::visitor::{EachRow, Visitor};
use super::formats;
use super::options::{EdgeReader, Need, ReadReport};
use super::typed::{self, TypedTable};
use crate::files::unpack::folder::Part;
use crate::files::unpack::{Listing, is_standard_input, name_of};
use crate::geography::threads_of_machine;
use crate::graph::Event;
use crate::message::fields::{CONTRIBUTOR, EVENT_ROLES, Field, SOURCE, TARGET, TIME};

/// What messages call a table in memory.
const TABLE_NAME: &str = "the table";
const NO_EVENTS: &str = "it holds no events";

impl EdgeReader {
    /// Calls `visit` with each valid event, in order. An error from `visit` stops the read, and is
    /// given the row's file and line.
    pub fn read(
        &self,
        paths: &[PathBuf],
        visit: &mut dyn FnMut(&Event<'_>) -> Result<()>,
    ) -> Result<ReadReport> {
        self.read_files(paths, &mut EachRow(visit))
    }

    pub fn read_files(&self, paths: &[PathBuf], visitor: &mut dyn Visitor) -> Result<ReadReport> {
        let reader = self.without_unneeded_columns();
        let ignores_order = visitor.ignores_order();
        let read = |mut collector: EventCollector<'_>, readers| {
            // The tally of places takes each row once.
            collector.may_merge_rows = ignores_order && self.places.is_none();
            collector.readers = readers;
            read_paths(paths, collector)
        };

        // A pipe's reader could wait for ever, and hold back an error in the events before.
        if paths.iter().any(|path| is_pipe(path)) {
            return read(self.collector(&reader, Outlet::Visit(visitor)), 1);
        }
        let readers = if ignores_order {
            self.readers.unwrap_or_else(threads_of_machine)
        } else {
            1
        };
        let read_into = |relay| read(self.collector(&reader, Outlet::Relay(relay)), readers);
        side_by_side(RowNames::Lines, read_into, visitor)
    }

    /// The same for a table in memory.
    pub fn read_table(
        &self,
        table: &dyn TypedTable,
        visitor: &mut dyn Visitor,
    ) -> Result<ReadReport> {
        let reader = self.without_unneeded_columns();
        let read_into = |relay| {
            read_table(table, self.collector(&reader, Outlet::Relay(relay))).context(TABLE_NAME)
        };
        side_by_side(RowNames::Positions, read_into, visitor)
    }

    /// `reader` is this one without its unneeded columns.
    fn collector<'a>(&self, reader: &'a Self, outlet: Outlet<'a>) -> EventCollector<'a> {
        let mut collector = EventCollector::new(reader, outlet);
        if self.contributor == Need::Ignored {
            match self.columns.0[CONTRIBUTOR] {
                Field::Named(_) => collector.report.ignores_contributor = true,
                Field::Usual => collector.reports_unused_contributor = true,
                Field::Ignored => {}
            }
        }
        collector
    }

    /// A value that the command has no use for must not make a bad row.
    fn without_unneeded_columns(&self) -> Self {
        let mut reader = self.clone();
        if self.time == Need::Ignored {
            reader.columns.0[TIME] = Field::Ignored;
        }
        if self.contributor == Need::Ignored {
            reader.columns.0[CONTRIBUTOR] = Field::Ignored;
        }
        if self.places.is_none() {
            reader.columns.0[EVENT_ROLES..].fill(Field::Ignored);
        }
        if self.columns.names_coordinates() {
            reader.columns.0[SOURCE] = Field::Ignored;
            reader.columns.0[TARGET] = Field::Ignored;
        }
        reader
    }
}

/// A file, under one of the paths that were given.
#[derive(Clone, Copy)]
struct PartOfPath<'a> {
    part: &'a Part,
    path_index: usize,
    is_last: bool,
}

fn read_paths(paths: &[PathBuf], mut collector: EventCollector<'_>) -> Result<ReadReport> {
    let listing = Listing::of(paths)?;
    collector.report.notes.extend(listing.notes);

    let mut pieces = Vec::new();
    for (path_index, parts) in listing.parts.iter().enumerate() {
        for (position, part) in parts.iter().enumerate() {
            let is_last = position + 1 == parts.len();
            pieces.push(PartOfPath {
                part,
                path_index,
                is_last,
            });
        }
    }

    let mut agreement = Agreement::default();
    let mut rows_before_path = 0;
    collector.read_pieces(
        pieces.into_iter(),
        |piece, collector| {
            collector.file_name = name_of(&paths[piece.path_index]);
            Ok((piece, read_part(piece.part, collector)?))
        },
        |(piece, outline), collector| {
            let PartOfPath {
                part,
                path_index,
                is_last,
            } = piece;
            if let Some(outline) = outline {
                let file = ReadFile {
                    name: name_of(&part.path),
                    path_index,
                    outline,
                };
                agreement.check(file, &collector.reader.columns)?;
            }
            let rows = collector.report.rows;
            if is_last && std::mem::replace(&mut rows_before_path, rows) == rows {
                collector.file_name = name_of(&paths[path_index]);
                collector.note(NO_EVENTS);
            }
            Ok(())
        },
    )?;

    collector.report.warnings.extend(agreement.warning);
    Ok(collector.finish())
}

/// Returns its outline, if it has one and has given events.
fn read_part(part: &Part, collector: &mut EventCollector<'_>) -> Result<Option<FileOutline>> {
    let rows_before = collector.report.rows;
    collector.partitions = part.partitions.clone();
    collector.outlet.start_file(name_of(&part.path));
    formats::read_file(&part.path, collector).with_context(|| name_of(&part.path))?;

    let has_events = collector.report.rows > rows_before;
    Ok(collector.outline.take().filter(|_| has_events))
}

fn read_table(table: &dyn TypedTable, mut collector: EventCollector<'_>) -> Result<ReadReport> {
    collector.file_name = TABLE_NAME.into();
    collector.row_names = RowNames::Positions;
    collector.outlet.start_file(TABLE_NAME.into());

    let selection = typed::select(table, &mut collector)?;
    typed::read(table, &selection, &mut collector)?;
    if collector.report.rows == 0 {
        collector.note(NO_EVENTS);
    }
    Ok(collector.finish())
}

fn is_pipe(path: &Path) -> bool {
    is_standard_input(path) || !(path.is_file() || path.is_dir())
}
