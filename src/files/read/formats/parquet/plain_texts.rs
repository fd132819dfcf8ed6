//! A column of texts that are stored one after another, each behind its length.
//!
//! The library hands out each as a counted reference to its page, which costs more than a copy. So it
//! is given the pages as if they held booleans, and only says which rows are null.

use anyhow::{Context, Result};
use bytes::Bytes;
use parquet::basic::Type as PhysicalType;
use parquet::column::page::{Page, PageReader};
use parquet::data_type::BoolType;

use super::chunk::{ChunkReader, ColumnChunk, Values};
use super::limits::after_levels;
use super::pages::ParquetPages;
use crate::files::read::typed::Column;
use crate::files::text::decode;
use crate::graph::Labels;

const CUT_SHORT: &str = "a page is cut short";

/// Every page of the chunk must be in the PLAIN encoding, with any levels in RLE.
pub(super) fn open(mut chunk: ColumnChunk) -> ChunkReader {
    let mut open_page: Option<TextPage> = None;
    Box::new(move |rows| {
        let mut texts = RawTexts::with_room_for(rows);
        while texts.len() < rows {
            if let Some(page) = &mut open_page
                && page.read(rows - texts.len(), &mut texts)? > 0
            {
                continue;
            }
            let Some(page) = chunk.pages.get_next_page()? else {
                break;
            };
            open_page = Some(TextPage::open(page, &chunk)?);
        }
        Ok(Column::Texts(texts.decoded()))
    })
}

/// What is left of a page.
struct TextPage {
    has_text: Values<BoolType>,
    texts: Bytes,
}

impl TextPage {
    fn open(page: Page, chunk: &ColumnChunk) -> Result<Self> {
        let may_have_nulls = chunk.column.max_def_level() > 0;
        let texts = after_levels(&page, may_have_nulls).context(CUT_SHORT)?;
        let texts = page.buffer().slice_ref(texts);

        // The texts' own bytes will do for booleans, whose values are not looked at.
        let has_text = Values::new(ColumnChunk {
            column: chunk.column_as(PhysicalType::BOOLEAN)?,
            pages: ParquetPages::only(page),
        });
        Ok(Self { has_text, texts })
    }

    /// Returns how many rows it has added.
    fn read(&mut self, most: usize, texts: &mut RawTexts) -> Result<usize> {
        let rows = self.has_text.next(most, |_| true, false)?;
        let mut rest = &self.texts[..];
        for &has_text in &rows {
            if has_text {
                let (length, after) = rest.split_first_chunk().context(CUT_SHORT)?;
                let length = u32::from_le_bytes(*length) as usize;
                let (text, after) = after.split_at_checked(length).context(CUT_SHORT)?;
                texts.bytes.extend_from_slice(text);
                rest = after;
            }
            texts.bounds.push(texts.bytes.len());
        }
        self.texts = self.texts.slice_ref(rest);
        Ok(rows.len())
    }
}

/// Texts in an unknown encoding, each between two bounds.
struct RawTexts {
    bytes: Vec<u8>,
    bounds: Vec<usize>,
}

impl RawTexts {
    fn with_room_for(rows: usize) -> Self {
        let mut bounds = Vec::with_capacity(rows + 1);
        bounds.push(0);
        Self {
            bytes: Vec::new(),
            bounds,
        }
    }

    fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// Nearly always, one check shows that all are UTF-8.
    fn decoded(self) -> Labels {
        if let Ok(text) = str::from_utf8(&self.bytes)
            && let Some(texts) = Labels::from_parts(text.into(), self.bounds.clone())
        {
            return texts;
        }
        let mut texts = Labels::default();
        for span in self.bounds.windows(2) {
            texts.push(&decode(&self.bytes[span[0]..span[1]]));
        }
        texts
    }
}
