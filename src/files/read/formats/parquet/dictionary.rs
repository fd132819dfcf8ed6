//! A column as codes into its dictionary, so that each value is decoded once.
//!
//! The library hands out only values, never codes. So it is given the same pages with the dictionary
//! 0, 1, 2 and so on in place of the true one, and then each value is its own code.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use parquet::basic::{Encoding, Type as PhysicalType};
use parquet::column::page::{Page, PageReader};
use parquet::data_type::{ByteArray, Int32Type};
use parquet::schema::types::ColumnDescriptor;

use super::chunk::{ChunkReader, ColumnChunk, Int96Times, Values};
use super::pages::ParquetPages;
use crate::files::read::typed::Column;
use crate::files::text::decode;
use crate::graph::Labels;

/// Every page of the chunk after its dictionary must hold codes.
pub(super) fn open(mut chunk: ColumnChunk, int96_times: Int96Times) -> Result<ChunkReader> {
    let Some(page @ Page::DictionaryPage { .. }) = chunk.pages.get_next_page()? else {
        bail!("a column has codes and no dictionary");
    };
    let size = page.num_values();
    let dictionary = Arc::new(values_in(&page, &chunk.column, int96_times)?);

    chunk.pages.put_first(counting_dictionary(size));
    let mut values = Values::<Int32Type>::new(ColumnChunk {
        column: chunk.column_as(PhysicalType::INT32)?,
        pages: chunk.pages,
    });
    Ok(Box::new(move |rows| {
        let codes = values.next(rows, |code| code as u32, size)?;
        let highest = codes.iter().copied().max().unwrap_or_default();
        ensure!(highest <= size, "a code is past its dictionary");
        Ok(Column::Coded {
            dictionary: dictionary.clone(),
            codes,
        })
    }))
}

/// A dictionary is laid out like a plain page of a column that has no nulls.
fn values_in(
    dictionary: &Page,
    column: &ColumnDescriptor,
    int96_times: Int96Times,
) -> Result<Column> {
    let size = dictionary.num_values() as usize;
    let page = Page::DataPage {
        buf: dictionary.buffer().clone(),
        num_values: dictionary.num_values(),
        encoding: Encoding::PLAIN,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    let without_nulls = ColumnDescriptor::new(column.self_type_ptr(), 0, 0, column.path().clone());
    let chunk = ColumnChunk {
        column: without_nulls.into(),
        pages: ParquetPages::only(page),
    };
    let values = chunk.open(int96_times)(size)?;
    ensure!(values.len() == size, "a dictionary is cut short");

    let Column::Bytes(values) = values else {
        return Ok(values);
    };
    let mut texts = Labels::default();
    for value in values.iter().flatten() {
        texts.push(&decode(ByteArray::data(value)));
    }
    Ok(Column::Texts(texts))
}

fn counting_dictionary(count: u32) -> Page {
    Page::DictionaryPage {
        buf: (0..count).flat_map(u32::to_le_bytes).collect(),
        num_values: count,
        encoding: Encoding::PLAIN,
        is_sorted: false,
    }
}
