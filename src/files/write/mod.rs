//! Writes released graphs as files for other tools. Start at [`Exporter`].
//!
//! A new output format is a variant of [`Format`] and a file like `csv.rs`, with a reader in
//! `files/saved/` so that `query` can read it back. `output.rs` is where the bytes go.

mod columns;
mod csv;
mod format;
mod geojson;
mod graphml;
mod matrix_market;
mod metadata;
mod output;
mod parquet;

use std::io::{self, Write};
use std::sync::Arc;

pub(super) use columns::{BY_COLUMN, BY_PREFIX, OutputColumn, RANGE_SUFFIX};
pub(crate) use columns::{Figure, check_column_names};
pub(super) use csv::unguard_formula;
pub(crate) use format::Format;
pub(crate) use geojson::shape_json;
pub(super) use graphml::{EstimateKeys, GROUP_KEY, graph_keys};
pub(super) use matrix_market::{MTX_BACKGROUND, MTX_VERTEX};
pub(super) use metadata::{CATEGORY_FIELD, ROUND_ENDS_AT};
pub(crate) use output::Output;
pub(super) use parquet::{FIRST_ROUND_KEY, RELEASE_KEY};

use self::csv::CsvOptions;
use self::geojson::GeojsonFile;
use self::parquet::ParquetFile;
use crate::display::words::count;
use crate::geography::Atlas;
use crate::message::proto::Release;
use crate::reader::Snapshot;

/// Writes one round, or one after another if the format allows.
pub(crate) struct Exporter {
    format: Format,
    /// CSV and Parquet get a `background` column.
    pub marks_background: bool,
    /// In CSV, a label that a spreadsheet would take for a formula gets a leading apostrophe.
    pub guards_formulas: bool,
    /// Where GeoJSON puts the vertices.
    pub atlas: Arc<Atlas>,
    /// A round has been written, so CSV already has its header.
    has_written: bool,
    parquet: Option<ParquetFile>,
    geojson: Option<GeojsonFile>,
}

impl Exporter {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            marks_background: false,
            guards_formulas: true,
            has_written: false,
            parquet: None,
            geojson: None,
            atlas: Arc::default(),
        }
    }

    pub fn write(&mut self, snapshot: &Snapshot, out: &mut impl Write) -> io::Result<()> {
        match self.format {
            Format::Jsonl => {
                Release::write_json(snapshot, out)?;
                out.write_all(b"\n")?;
            }
            Format::Csv => {
                let options = CsvOptions {
                    needs_header: !self.has_written,
                    marks_background: self.marks_background,
                    guards_formulas: self.guards_formulas,
                };
                csv::write(options, snapshot, out)?;
            }
            Format::Parquet => self.parquet_for(snapshot)?.write(snapshot, out)?,
            Format::Graphml => graphml::write(snapshot, out)?,
            Format::Mtx => matrix_market::write(snapshot, out)?,
            Format::Geojson => {
                let file = match &mut self.geojson {
                    Some(file) => file,
                    none => none.insert(GeojsonFile::start(out)?),
                };
                file.write(
                    snapshot,
                    &OutputColumn::all_of(snapshot, self.marks_background),
                    &self.atlas,
                    out,
                )?;
            }
        }
        self.has_written = true;
        Ok(())
    }

    /// What to tell people of the vertices that GeoJSON had no place for.
    pub fn warning(&self) -> Option<String> {
        let unplaced = &self.geojson.as_ref()?.unplaced;
        Some(format!(
            "no place is known for {:?} ({} in all), so they and their flows have no geometry; --positions or --zones \
         gives places",
            unplaced.first()?,
            count(unplaced.len() as u64, "label")
        ))
    }

    /// Writes what comes after the last round.
    pub fn finish(self, out: &mut impl Write) -> io::Result<()> {
        if let Some(parquet) = self.parquet {
            parquet.finish(out)?;
        }
        if let Some(geojson) = self.geojson {
            geojson.finish(out)?;
        }
        Ok(())
    }

    fn parquet_for(&mut self, snapshot: &Snapshot) -> io::Result<&mut ParquetFile> {
        let file = match self.parquet.take() {
            Some(file) => file,
            None => ParquetFile::new(
                OutputColumn::all_of(snapshot, self.marks_background),
                &snapshot.header,
            )?,
        };
        Ok(self.parquet.insert(file))
    }
}
