//! Parquet, as a table of typed columns.
//!
//! `table.rs` goes through a file's row groups, `chunk.rs` reads one column of one, and
//! `dictionary.rs` and `plain_texts.rs` do that faster for the usual encodings. `limits.rs` keeps a
//! small file from taking much memory.

mod chunk;
mod dictionary;
mod limits;
mod pages;
mod plain_texts;
mod table;
mod thrift;

use anyhow::Result;

pub(crate) use table::ParquetTable;

use crate::files::read::events::collector::EventCollector;
use crate::files::read::typed;
use crate::files::unpack::WholeFile;
use crate::message::fields::TIME;

pub(super) fn read(file: WholeFile, collector: &mut EventCollector<'_>) -> Result<()> {
    let table = ParquetTable::open(file)?;
    let selection = typed::select(&table, collector)?;
    if collector.reader.times.has_zone()
        && let Some(column) = selection.column_of(TIME)
        && let Some(note) = table.zone_note(column)
    {
        collector.note(note);
    }
    typed::read(&table, &selection, collector)
}
