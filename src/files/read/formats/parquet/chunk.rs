//! One column of one row group, a batch of rows at a time.

use std::convert::identity;

use anyhow::{Context, Result, ensure};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as PhysicalType};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType,
    Int32Type, Int64Type, Int96Type,
};
use parquet::record::Field;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor, Type};

use super::pages::ParquetPages;
use crate::files::read::typed::{Column, StoredTime};
use crate::graph::Labels;
use crate::message::values::{decimal_text, uuid_text, without_zero_fraction};

const MICROS_PER_DAY: i64 = 86_400_000_000;
const MICROS_PER_MILLI: i64 = 1000;
const NANOS_PER_MICRO: i64 = 1000;

/// Gives a column's next rows, up to this many.
pub(super) type ChunkReader = Box<dyn FnMut(usize) -> Result<Column>>;

/// What a file's INT96 times are. The type itself does not say, and writers differ.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Int96Times {
    Utc,
    Local,
}

/// A column's pages, not yet decoded.
pub(super) struct ColumnChunk {
    pub column: ColumnDescPtr,
    pub pages: ParquetPages,
}

impl ColumnChunk {
    /// A column with the same nulls, and values of another type.
    pub fn column_as(&self, values: PhysicalType) -> Result<ColumnDescPtr> {
        let column = &self.column;
        let kind = Type::primitive_type_builder(column.name(), values).build()?;
        let retyped = ColumnDescriptor::new(
            kind.into(),
            column.max_def_level(),
            column.max_rep_level(),
            column.path().clone(),
        );
        Ok(retyped.into())
    }

    /// Whether its values are texts that each have a length of their own.
    pub fn holds_texts(&self) -> bool {
        self.column.physical_type() == PhysicalType::BYTE_ARRAY && is_text(&self.column)
    }

    pub fn open(self, int96_times: Int96Times) -> ChunkReader {
        use ConvertedType as Converted;
        use PhysicalType as Physical;

        let column = self.column.clone();
        let timestamp = match column.logical_type_ref() {
            Some(LogicalType::Timestamp(timestamp)) => Some(timestamp.clone()),
            _ => None,
        };
        let is_in_nanos = timestamp
            .as_ref()
            .is_some_and(|kind| kind.unit == TimeUnit::NANOS);
        let is_utc = timestamp.is_none_or(|kind| kind.is_adjusted_to_u_t_c);
        let local_or_utc = move |unix_micros| StoredTime {
            unix_micros,
            is_utc,
        };

        match (column.physical_type(), column.converted_type()) {
            (Physical::INT32, Converted::NONE | Converted::INT_32) => {
                self.read::<Int32Type, _>(i64::from, Column::Integers)
            }
            (Physical::INT32, Converted::DATE) => self.read::<Int32Type, _>(date, Column::Times),
            (Physical::INT64, Converted::TIMESTAMP_MILLIS) => self.read::<Int64Type, _>(
                move |millis| local_or_utc(millis.saturating_mul(MICROS_PER_MILLI)),
                Column::Times,
            ),
            (Physical::INT64, Converted::TIMESTAMP_MICROS) => {
                self.read::<Int64Type, _>(local_or_utc, Column::Times)
            }
            (Physical::INT64, Converted::NONE | Converted::INT_64) if is_in_nanos => self
                .read::<Int64Type, _>(
                    move |nanos| local_or_utc(nanos.div_euclid(NANOS_PER_MICRO)),
                    Column::Times,
                ),
            (Physical::INT64, Converted::NONE | Converted::INT_64) => {
                self.read::<Int64Type, _>(identity, Column::Integers)
            }
            (Physical::INT96, _) => self.read::<Int96Type, _>(
                move |time| StoredTime {
                    unix_micros: time.to_millis().saturating_mul(MICROS_PER_MILLI),
                    is_utc: int96_times == Int96Times::Utc,
                },
                Column::Times,
            ),
            (Physical::DOUBLE, _) => self.read::<DoubleType, _>(identity, Column::Floats),
            _ if self.holds_texts() => self.read::<ByteArrayType, _>(identity, Column::Bytes),
            (Physical::FIXED_LEN_BYTE_ARRAY, _) if is_text(&column) => {
                self.read::<FixedLenByteArrayType, _>(ByteArray::from, Column::Bytes)
            }
            _ => self.open_as_text(),
        }
    }

    /// For the rarer types, all of whose texts are short.
    fn open_as_text(self) -> ChunkReader {
        match self.column.physical_type() {
            PhysicalType::BOOLEAN => self.spell::<BoolType>(|_, value| Ok(value.to_string())),
            PhysicalType::INT32 => self
                .spell::<Int32Type>(|column, value| text_of(Field::convert_int32(column, value))),
            PhysicalType::INT64 => self
                .spell::<Int64Type>(|column, value| text_of(Field::convert_int64(column, value))),
            PhysicalType::FLOAT => self.spell::<FloatType>(|_, value| Ok(float_text(value))),
            PhysicalType::FIXED_LEN_BYTE_ARRAY => self
                .spell::<FixedLenByteArrayType>(|column, value| bytes_text(column, value.into())),
            _ => self.spell::<ByteArrayType>(bytes_text),
        }
    }

    fn spell<T: DataType>(
        self,
        text_of: fn(&ColumnDescPtr, T::T) -> Result<String>,
    ) -> ChunkReader {
        let column = self.column.clone();
        let mut values = Values::<T>::new(self);
        Box::new(move |rows| {
            let mut texts = Labels::default();
            for value in values.next(rows, Some, None)? {
                let text = value.map(|value| text_of(&column, value)).transpose()?;
                texts.push(&text.unwrap_or_default());
            }
            Ok(Column::Texts(texts))
        })
    }

    fn read<T: DataType, V: Clone + 'static>(
        self,
        convert: impl Fn(T::T) -> V + 'static,
        into_column: fn(Vec<Option<V>>) -> Column,
    ) -> ChunkReader {
        let mut values = Values::<T>::new(self);
        Box::new(move |rows| {
            let values = values.next(rows, |value| Some(convert(value)), None)?;
            Ok(into_column(values))
        })
    }
}

/// Whether the values are texts of any length, in UTF-8 or not.
fn is_text(column: &ColumnDescriptor) -> bool {
    use ConvertedType::{BSON, ENUM, JSON, NONE, UTF8};
    let has_other_meaning = matches!(
        column.logical_type_ref(),
        Some(LogicalType::Uuid | LogicalType::Float16)
    );
    matches!(column.converted_type(), NONE | UTF8 | ENUM | JSON | BSON) && !has_other_meaning
}

/// Decodes a column's values, and puts its nulls back among them.
pub(super) struct Values<T: DataType> {
    reader: ColumnReaderImpl<T>,
    /// For each row of a column that may have nulls, how far along its path there is none.
    levels: Vec<i16>,
    /// The level of a row that has a value.
    full_level: i16,
    values: Vec<T::T>,
}

impl<T: DataType> Values<T> {
    pub fn new(chunk: ColumnChunk) -> Self {
        Self {
            full_level: chunk.column.max_def_level(),
            reader: ColumnReaderImpl::new(chunk.column, Box::new(chunk.pages)),
            levels: Vec::new(),
            values: Vec::new(),
        }
    }

    pub fn next<V: Clone>(
        &mut self,
        most: usize,
        convert: impl Fn(T::T) -> V,
        null: V,
    ) -> Result<Vec<V>> {
        self.levels.clear();
        let levels = Some(&mut self.levels);
        let (rows, present, _) = self
            .reader
            .read_records(most, levels, None, &mut self.values)?;
        ensure!(self.values.len() == present, "a page is cut short");

        let mut values = self.values.drain(..).map(convert);
        if present == rows {
            return Ok(values.collect());
        }
        let value_at = |&level: &i16| {
            let value = if level == self.full_level {
                values.next()
            } else {
                None
            };
            value.unwrap_or_else(|| null.clone())
        };
        Ok(self.levels.iter().map(value_at).collect())
    }
}

fn date(days: i32) -> StoredTime {
    StoredTime {
        unix_micros: i64::from(days).saturating_mul(MICROS_PER_DAY),
        is_utc: false,
    }
}

/// A whole number keeps all its digits, and a fraction only those that it was stored with.
/// NaN is missing.
fn float_text(number: f32) -> String {
    if number.is_nan() {
        String::new()
    } else if number.fract() == 0.0 {
        // Adding 0 turns -0 into 0.
        (f64::from(number) + 0.0).to_string()
    } else {
        number.to_string()
    }
}

fn bytes_text(column: &ColumnDescPtr, bytes: ByteArray) -> Result<String> {
    if column.logical_type_ref() == Some(&LogicalType::Uuid) {
        return uuid_text(bytes.data()).context("a UUID is not of 16 bytes");
    }
    text_of(Field::convert_byte_array(column, bytes)?)
}

fn text_of(value: Field) -> Result<String> {
    match value {
        Field::Decimal(decimal) => {
            let text = decimal_text(decimal.data(), decimal.scale().into());
            let text = text.context("a decimal has over 77 digits")?;
            Ok(without_zero_fraction(&text).unwrap_or(&text).into())
        }
        Field::Float16(number) => Ok(float_text(number.into())),
        _ => Ok(value.to_string()),
    }
}
