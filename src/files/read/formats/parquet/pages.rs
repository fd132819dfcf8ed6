//! The pages of a column's chunk, as they are handed to the library's decoders.

use std::io::SeekFrom;
use std::sync::Arc;

use bytes::Bytes;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use crate::files::unpack::{ReadSeek, WholeFile};

/// The library checks each page that has a checksum.
pub(super) fn pages_of(
    file: &WholeFile,
    chunk: &ColumnChunkMetaData,
) -> Result<Box<dyn PageReader>> {
    let rows = chunk.num_values().try_into()?;
    let pages = SerializedPageReader::new(Arc::new(file.clone()), chunk, rows, None)?;
    Ok(Box::new(pages))
}

impl Length for WholeFile {
    fn len(&self) -> u64 {
        self.size()
    }
}

impl ChunkReader for WholeFile {
    type T = Box<dyn ReadSeek>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader = self.reader();
        reader.seek(SeekFrom::Start(start))?;
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        Ok(self.bytes_at(start, length)?)
    }
}

/// Perhaps a page that was made here, and then any of the file's.
pub(super) struct ParquetPages {
    first: Option<Page>,
    rest: Option<Box<dyn PageReader>>,
}

impl ParquetPages {
    pub fn of_file(pages: Box<dyn PageReader>) -> Self {
        Self {
            first: None,
            rest: Some(pages),
        }
    }

    pub fn only(page: Page) -> Self {
        Self {
            first: Some(page),
            rest: None,
        }
    }

    pub fn put_first(&mut self, page: Page) {
        self.first = Some(page);
    }
}

impl PageReader for ParquetPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        if let Some(page) = self.first.take() {
            return Ok(Some(page));
        }
        // The decoders would take a page with no values for the end of the chunk.
        let is_empty = |page: &Page| page.is_data_page() && page.num_values() == 0;
        let mut pages = self.rest.iter_mut().flatten();
        pages
            .find(|page| !page.as_ref().is_ok_and(is_empty))
            .transpose()
    }

    // These two are only called once the first page has been read.

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.rest
            .as_mut()
            .map_or(Ok(None), |rest| rest.peek_next_page())
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.rest
            .as_mut()
            .map_or(Ok(()), |rest| rest.skip_next_page())
    }
}

impl Iterator for ParquetPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

#[cfg(test)]
mod tests {
    use parquet::basic::Encoding;

    use super::*;

    fn page_of(num_values: u32) -> Page {
        Page::DataPage {
            buf: bytes::Bytes::new(),
            num_values,
            encoding: Encoding::PLAIN,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        }
    }

    #[test]
    fn an_empty_page_is_passed_over() {
        let mut file = ParquetPages::of_file(Box::new(ParquetPages::only(page_of(5))));
        file.put_first(page_of(0));
        let sizes = ParquetPages::of_file(Box::new(file)).map(|page| page.unwrap().num_values());
        assert_eq!(sizes.collect::<Vec<_>>(), [5]);
    }
}
