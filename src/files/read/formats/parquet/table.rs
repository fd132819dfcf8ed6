//! A Parquet file as batches of typed columns.

use std::ops::Range;

use anyhow::{Context, Result, ensure};
use parquet::basic::{Repetition, Type as PhysicalType};
use parquet::errors::Result as ParquetResult;
use parquet::file::metadata::{ColumnChunkMetaData, RowGroupMetaData};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::{SchemaDescriptor, TypePtr};

use super::chunk::{ChunkReader, ColumnChunk, Int96Times};
use super::pages::{ParquetPages, pages_of};
use super::{dictionary, limits, plain_texts};
use crate::files::read::typed::{Batch, TypedTable};
use crate::files::unpack::WholeFile;
use crate::geography::threads_of_machine;
use crate::message::damage::catch_damage;

pub(super) const KIND: &str = "Parquet file";

const MIN_PIECE_ROWS: u64 = 1 << 16;

/// An open file, whose footer has been read.
pub(crate) struct ParquetTable {
    file: WholeFile,
    reader: SerializedFileReader<WholeFile>,
    pieces: Vec<Piece>,
    int96_times: Int96Times,
}

/// Some adjacent row groups.
struct Piece {
    first_row: u64,
    groups: Range<usize>,
}

impl ParquetTable {
    /// The value under a key of the file's own metadata.
    pub(in crate::files) fn metadata(&self, key: &str) -> Option<&str> {
        let entries = self
            .reader
            .metadata()
            .file_metadata()
            .key_value_metadata()?;
        entries
            .iter()
            .find(|entry| entry.key == key)?
            .value
            .as_deref()
    }

    pub(in crate::files) fn open(file: WholeFile) -> Result<Self> {
        catch_damage(KIND, || limits::check_footer(&file))?;
        let reader = catch_damage(KIND, || SerializedFileReader::new(file.clone()))?;
        let metadata = reader.metadata().file_metadata();
        ensure!(
            metadata.schema().is_group(),
            "the Parquet file has no columns"
        );

        let mut properties = metadata.key_value_metadata().into_iter().flatten();
        let is_from_spark = properties.any(|pair| pair.key.starts_with("org.apache.spark."));
        let int96_times = if is_from_spark {
            Int96Times::Utc
        } else {
            Int96Times::Local
        };
        Ok(Self {
            pieces: pieces_of(reader.metadata().row_groups()),
            file,
            reader,
            int96_times,
        })
    }

    /// What a user who gave `--timezone` should know of this column's times.
    pub(super) fn zone_note(&self, column: usize) -> Option<&'static str> {
        let leaf = self.schema().column(self.leaf_of(column).ok()?);
        if leaf.physical_type() != PhysicalType::INT96 {
            return None;
        }
        Some(match self.int96_times {
            Int96Times::Utc => {
                "--timezone does not apply to its INT96 times, since Spark writes those in UTC"
            }
            Int96Times::Local => {
                "its INT96 times name no zone, and are read in --timezone; leave that out if their \
                 writer turned them into UTC"
            }
        })
    }

    fn schema(&self) -> &SchemaDescriptor {
        self.reader.metadata().file_metadata().schema_descr()
    }

    fn types(&self) -> &[TypePtr] {
        self.schema().root_schema().get_fields()
    }

    /// The leaves of the schema that are inside structs, and in no list or map.
    fn nested_leaves(&self) -> impl Iterator<Item = usize> {
        (0..self.schema().num_columns()).filter(|&leaf| {
            let column = self.schema().column(leaf);
            column.path().parts().len() > 1 && column.max_rep_level() == 0
        })
    }

    /// The position among all leaves of the schema of a column that holds single values.
    fn leaf_of(&self, column: usize) -> Result<usize> {
        let leaf = match self.types().get(column) {
            Some(kind) => {
                ensure!(
                    kind.is_primitive()
                        && kind.get_basic_info().repetition() != Repetition::REPEATED,
                    "the column {:?} is nested, and must hold single values; --columns takes a \
                     struct's field by its dotted path",
                    kind.name()
                );
                let mut leaves = 0..self.schema().num_columns();
                leaves.find(|&leaf| self.schema().get_column_root_idx(leaf) == column)
            }
            None => self.nested_leaves().nth(column - self.types().len()),
        };
        leaf.context("a column is missing")
    }

    fn open_row_group(&self, index: usize, leaves: &[usize]) -> Result<RowGroup> {
        let group = self.reader.metadata().row_group(index);
        let mut opened = RowGroup {
            chunks: Vec::new(),
            rows_left: group.num_rows().try_into()?,
            batch_rows: usize::MAX,
        };

        for &leaf in leaves {
            let metadata = without_false_offset(group.column(leaf))?;
            let plan = limits::check_pages(&self.file, &metadata)?;
            opened.batch_rows = opened.batch_rows.min(plan.batch_rows);

            let chunk = ColumnChunk {
                column: metadata.column_descr_ptr(),
                pages: ParquetPages::of_file(pages_of(&self.file, &metadata)?),
            };
            opened.chunks.push(if plan.is_coded {
                dictionary::open(chunk, self.int96_times)?
            } else if plan.is_plain && chunk.holds_texts() {
                plain_texts::open(chunk)
            } else {
                chunk.open(self.int96_times)
            });
        }
        Ok(opened)
    }
}

impl TypedTable for ParquetTable {
    fn names(&self) -> Vec<String> {
        self.types().iter().map(|kind| kind.name().into()).collect()
    }

    fn paths(&self) -> Vec<String> {
        let path_of = |leaf| self.schema().column(leaf).path().string();
        self.nested_leaves().map(path_of).collect()
    }

    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn for_each_batch(
        &self,
        piece: usize,
        used: &[usize],
        visit: &mut dyn FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        let leaves = used.iter().map(|&column| self.leaf_of(column));
        let leaves = leaves.collect::<Result<Vec<_>>>()?;

        let Piece {
            mut first_row,
            ref groups,
        } = self.pieces[piece];
        for index in groups.clone() {
            let mut group = catch_damage(KIND, || self.open_row_group(index, &leaves))?;
            while group.rows_left > 0 {
                let batch = catch_damage(KIND, || group.next_batch(first_row, used))?;
                visit(&batch)?;
                first_row += batch.rows as u64;
            }
        }
        Ok(())
    }
}

/// The used columns of a row group that is being read.
struct RowGroup {
    chunks: Vec<ChunkReader>,
    rows_left: usize,
    batch_rows: usize,
}

impl RowGroup {
    fn next_batch(&mut self, first_row: u64, used: &[usize]) -> Result<Batch> {
        let rows = self.batch_rows.min(self.rows_left);
        let columns = self.chunks.iter_mut().map(|read| read(rows));
        let batch = Batch::new(first_row, used, columns.collect::<Result<_>>()?)?;
        ensure!(batch.rows == rows, "a row group is cut short");
        self.rows_left -= rows;
        Ok(batch)
    }
}

/// Some writers give a dictionary's offset as 0 for "none", where the library would look for a page.
fn without_false_offset(chunk: &ColumnChunkMetaData) -> ParquetResult<ColumnChunkMetaData> {
    let offset = chunk.dictionary_page_offset().filter(|&offset| offset > 0);
    let builder = chunk.clone().into_builder();
    builder.set_dictionary_page_offset(offset).build()
}

/// Row groups go together, since a thread uses its memory again from one to the next.
fn pieces_of(groups: &[RowGroupMetaData]) -> Vec<Piece> {
    let mut pieces: Vec<Piece> = Vec::new();
    let rows_of = |group: &RowGroupMetaData| group.num_rows().unsigned_abs();
    let all_rows = groups.iter().map(rows_of).fold(0, u64::saturating_add);
    let piece_rows = MIN_PIECE_ROWS.max(all_rows / threads_of_machine() as u64);

    let mut first_row = 1_u64;
    for (index, group) in groups.iter().enumerate() {
        match pieces.last_mut() {
            Some(last) if first_row - last.first_row < piece_rows => last.groups.end += 1,
            _ => pieces.push(Piece {
                first_row,
                groups: index..index + 1,
            }),
        }
        first_row = first_row.saturating_add(rows_of(group));
    }
    pieces
}
