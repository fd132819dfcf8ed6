//! Parquet, with the same columns as CSV, and the guarantee in the file's metadata.

use std::io::Write;
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as PhysicalType};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::{Type, TypePtr};
use serde_json::{Map, Value};

use super::OutputColumn;
use super::metadata::header_fields;
use crate::mechanism::Header;
use crate::message::proto::Release;
use crate::reader::{Edge, Snapshot};

const ROW_GROUP_ROWS: usize = 1 << 17;
/// The key in the file's metadata under which the last round's header is, as JSON.
const HEADER_KEY: &str = "hushgraph";
/// The key of that round's whole `Release` message, but for its lists.
pub(crate) const RELEASE_KEY: &str = "hushgraph.release";
/// The key of the first round's number, since that round may have no rows.
pub(crate) const FIRST_ROUND_KEY: &str = "hushgraph.first_round";

/// A file that is being written. Its bytes are handed on a row group at a time.
pub(super) struct ParquetFile {
    writer: SerializedFileWriter<Vec<u8>>,
    columns: Vec<(OutputColumn, ColumnBuffer)>,
    rows: usize,
    header: Map<String, Value>,
    /// The first round's number, and the last round without its lists.
    rounds: Option<(u64, Snapshot)>,
}

/// One column's values in the row group that is being gathered.
enum ColumnBuffer {
    Texts(Vec<ByteArray>),
    Numbers(Vec<f64>),
    OptionalNumbers(Vec<Option<f64>>),
    Integers(Vec<i64>),
    Flags(Vec<bool>),
}

impl ParquetFile {
    pub fn new(columns: Vec<OutputColumn>, header: &Header) -> Result<Self> {
        let columns: Vec<_> = columns
            .into_iter()
            .map(|column| (column, ColumnBuffer::for_column(column)))
            .collect();
        let declare = |(column, values): &(OutputColumn, ColumnBuffer)| {
            values.declaration(&column.name(&header.by, &header.measures))
        };
        let fields = columns.iter().map(declare).collect::<Result<_>>()?;
        let schema = Type::group_type_builder("edges")
            .with_fields(fields)
            .build()?;
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY);

        let writer =
            SerializedFileWriter::new(Vec::new(), schema.into(), Arc::new(properties.build()))?;
        Ok(Self {
            writer,
            columns,
            rows: 0,
            header: Map::new(),
            rounds: None,
        })
    }

    pub fn write(&mut self, snapshot: &Snapshot, out: &mut impl Write) -> Result<()> {
        let fields = header_fields(snapshot).into_iter();
        self.header = fields
            .map(|field| (field.name.into(), field.value))
            .collect();

        let first = self
            .rounds
            .take()
            .map_or(snapshot.header.round, |(first, _)| first);
        self.rounds = Some((first, snapshot.without_graph()));

        for (category, part) in snapshot.graph.parts() {
            self.write_rows(part.edges(), category, snapshot, out)?;
        }
        Ok(())
    }

    fn write_rows(
        &mut self,
        edges: &[Edge],
        category: &[String],
        snapshot: &Snapshot,
        out: &mut impl Write,
    ) -> Result<()> {
        let shared_text = |(column, _): &(OutputColumn, _)| {
            Some(column.shared_text(snapshot, category)?.into_bytes().into())
        };
        let shared_texts: Vec<Option<ByteArray>> = self.columns.iter().map(shared_text).collect();
        for edge in edges {
            for ((column, values), shared) in self.columns.iter_mut().zip(&shared_texts) {
                match (values, shared) {
                    (ColumnBuffer::Texts(texts), Some(text)) => texts.push(text.clone()),
                    (values, _) => values.push(*column, edge, snapshot),
                }
            }
            self.rows += 1;
            if self.rows == ROW_GROUP_ROWS {
                self.write_row_group()?;
                out.write_all(&std::mem::take(self.writer.inner_mut()))?;
            }
        }
        Ok(())
    }

    pub fn finish(mut self, out: &mut impl Write) -> Result<()> {
        if self.rows > 0 {
            self.write_row_group()?;
        }
        let header = Value::from(self.header).to_string();
        self.writer
            .append_key_value_metadata(KeyValue::new(HEADER_KEY.into(), header));
        if let Some((first, snapshot)) = &self.rounds {
            self.writer.append_key_value_metadata(KeyValue::new(
                FIRST_ROUND_KEY.into(),
                first.to_string(),
            ));
            let release = serde_json::json!(Release::of_snapshot(snapshot)).to_string();
            self.writer
                .append_key_value_metadata(KeyValue::new(RELEASE_KEY.into(), release));
        }
        Ok(out.write_all(&self.writer.into_inner()?)?)
    }

    fn write_row_group(&mut self) -> Result<()> {
        let mut row_group = self.writer.next_row_group()?;
        for (column, values) in &mut self.columns {
            let mut chunk = row_group
                .next_column()?
                .expect("the schema has each column");
            std::mem::replace(values, ColumnBuffer::for_column(*column)).write(&mut chunk)?;
            chunk.close()?;
        }
        row_group.close()?;
        self.rows = 0;
        Ok(())
    }
}

impl ColumnBuffer {
    fn for_column(column: OutputColumn) -> Self {
        match column {
            OutputColumn::Source
            | OutputColumn::Target
            | OutputColumn::SourceGroup
            | OutputColumn::TargetGroup
            | OutputColumn::PeriodStart
            | OutputColumn::PeriodEnd
            | OutputColumn::Category(_)
            | OutputColumn::By
            | OutputColumn::Range(_) => Self::Texts(Vec::new()),
            OutputColumn::Weight | OutputColumn::MinWeight => Self::Numbers(Vec::new()),
            OutputColumn::Stderr | OutputColumn::Figure(..) => Self::OptionalNumbers(Vec::new()),
            OutputColumn::Round | OutputColumn::FirstRound => Self::Integers(Vec::new()),
            OutputColumn::Background | OutputColumn::NegativeWeights | OutputColumn::Directed => {
                Self::Flags(Vec::new())
            }
        }
    }

    fn declaration(&self, name: &str) -> Result<TypePtr> {
        let required = |physical| {
            Type::primitive_type_builder(name, physical).with_repetition(Repetition::REQUIRED)
        };
        let builder = match self {
            Self::Texts(_) => {
                required(PhysicalType::BYTE_ARRAY).with_logical_type(Some(LogicalType::String))
            }
            Self::Numbers(_) => required(PhysicalType::DOUBLE),
            Self::OptionalNumbers(_) => {
                required(PhysicalType::DOUBLE).with_repetition(Repetition::OPTIONAL)
            }
            Self::Integers(_) => required(PhysicalType::INT64),
            Self::Flags(_) => required(PhysicalType::BOOLEAN),
        };
        Ok(builder.build()?.into())
    }

    fn push(&mut self, column: OutputColumn, edge: &Edge, snapshot: &Snapshot) {
        let header = &snapshot.header;
        let group_of = |label| snapshot.graph.group_of(label).unwrap_or_default();
        match self {
            Self::Texts(texts) => texts.push(ByteArray::from(match column {
                OutputColumn::Source => &edge.source,
                OutputColumn::Target => &edge.target,
                OutputColumn::SourceGroup => group_of(&edge.source),
                _ => group_of(&edge.target),
            })),
            Self::Numbers(weights) => weights.push(match column {
                OutputColumn::Weight => edge.weight.value,
                _ => snapshot.min_weight.unwrap_or_default(),
            }),
            Self::OptionalNumbers(numbers) => numbers.push(match column {
                OutputColumn::Figure(position, figure) => {
                    edge.means().get(position).map(|mean| figure.of(mean))
                }
                _ => edge.weight.stderr,
            }),
            Self::Integers(rounds) => rounds.push(match column {
                OutputColumn::Round => header.round as i64,
                _ => header.first_round() as i64,
            }),
            // The other flags have a column only where they are true.
            Self::Flags(flags) => flags.push(column != OutputColumn::Background || edge.background),
        }
    }

    fn write(self, chunk: &mut SerializedColumnWriter<'_>) -> Result<usize> {
        match self {
            Self::Texts(texts) => chunk
                .typed::<ByteArrayType>()
                .write_batch(&texts, None, None),
            Self::Numbers(numbers) => chunk
                .typed::<DoubleType>()
                .write_batch(&numbers, None, None),
            Self::Integers(rounds) => chunk.typed::<Int64Type>().write_batch(&rounds, None, None),
            Self::Flags(flags) => chunk.typed::<BoolType>().write_batch(&flags, None, None),
            Self::OptionalNumbers(numbers) => {
                let levels: Vec<i16> = numbers.iter().map(|n| n.is_some().into()).collect();
                let present: Vec<_> = numbers.into_iter().flatten().collect();
                let writer = chunk.typed::<DoubleType>();
                writer.write_batch(&present, Some(&levels), None)
            }
        }
    }
}
