//! Checks what a Parquet file claims before the library acts on it, so that the memory it takes is
//! bounded by its size.

use std::io::{self, Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};
use parquet::basic::{Compression, Encoding};
use parquet::column::page::Page;
use parquet::file::metadata::ColumnChunkMetaData;

use super::pages::pages_of;
use super::thrift::{read_varint, visit_integers};
use crate::files::unpack::WholeFile;

/// A page may take this much memory, and [`MAX_EXPANSION`] times the file's size more.
const FREE_PAGE_BYTES: u64 = 32 << 20;
const MAX_EXPANSION: u64 = 100;
/// What the library keeps for each value of a dictionary, and for each length.
const DICTIONARY_ENTRY_BYTES: u64 = 32;
const LENGTH_BYTES: u64 = 4;
/// What decoding a whole dictionary takes for each value, besides up to three times its text.
const DECODED_ENTRY_BYTES: u64 = 96;
const MAX_SCHEMA_DEPTH: usize = 64;

const USUAL_BATCH_ROWS: usize = 2048;
const BATCH_PAGE_BYTES: u64 = 8 << 20;
/// A larger batch has more rows that are alike.
const CODED_BATCH_ROWS: usize = 1 << 17;
/// Where values share prefixes, each of a batch can be as long as a whole page.
const SHARED_PREFIX_BATCH_ROWS: usize = 4;

/// The library recurses into the schema's groups.
pub(super) fn check_footer(file: &WholeFile) -> Result<()> {
    // The paths of a schema element's start and of its number of children.
    const ELEMENT: [i64; 2] = [2, 0];
    const CHILDREN: [i64; 2] = [2, 5];
    const TRAILER_BYTES: i64 = 8;

    let mut reader = file.reader();
    let mut length = [0; 4];
    reader.seek(SeekFrom::End(-TRAILER_BYTES))?;
    reader.read_exact(&mut length)?;
    let length = i64::from(u32::from_le_bytes(length));
    reader
        .seek(SeekFrom::End(-TRAILER_BYTES - length))
        .context("it is cut short")?;

    // For each group that is open, how many of its children are still to come.
    let mut children_left: Vec<i64> = Vec::new();
    visit_integers(&mut reader, &mut |path, number| {
        if path == ELEMENT {
            while children_left.pop_if(|left| *left == 0).is_some() {}
            if let Some(left) = children_left.last_mut() {
                *left -= 1;
            }
        } else if path == CHILDREN && number > 0 {
            children_left.push(number);
        }
        ensure!(
            children_left.len() <= MAX_SCHEMA_DEPTH,
            "its columns are nested over {MAX_SCHEMA_DEPTH} deep"
        );
        Ok(())
    })
}

/// How a column's chunk can be read within the limits.
pub(super) struct ChunkPlan {
    /// Whether all its pages hold codes, into a dictionary that may be decoded whole.
    pub is_coded: bool,
    /// Whether all its pages hold their values as they are, after any levels in RLE.
    pub is_plain: bool,
    /// How many rows may be decoded at a time.
    pub batch_rows: usize,
}

/// Checks every page of a column's chunk.
pub(super) fn check_pages(file: &WholeFile, chunk: &ColumnChunkMetaData) -> Result<ChunkPlan> {
    let max_bytes = FREE_PAGE_BYTES + MAX_EXPANSION * file.size();
    let may_have_nulls = chunk.column_descr().max_def_level() > 0;
    let mut lists_lengths = false;
    let mut has_dictionary = false;
    let mut is_coded = true;
    let mut is_plain = true;
    let mut bytes_a_row = 1;
    check_headers(file, chunk, max_bytes, |page| {
        lists_lengths |= page.lists_lengths;
        is_plain &= page.holds_plain_values && !(may_have_nulls && page.has_bit_packed_levels);
        if let Some(values) = page.dictionary_values {
            has_dictionary = true;
            is_coded &= 3 * page.unpacked_bytes + DECODED_ENTRY_BYTES * values <= FREE_PAGE_BYTES;
        } else if let Some(bytes) = page.unpacked_bytes.checked_div(page.rows) {
            is_coded &= page.holds_codes;
            bytes_a_row = bytes_a_row.max(bytes);
        }
    })?;

    is_coded &= has_dictionary;
    let batch_rows = if lists_lengths {
        check_lengths(file, chunk, max_bytes)?;
        SHARED_PREFIX_BATCH_ROWS
    } else if is_coded {
        CODED_BATCH_ROWS
    } else {
        // A batch keeps alive each page that its rows came from.
        USUAL_BATCH_ROWS.min((BATCH_PAGE_BYTES / bytes_a_row).max(1) as usize)
    };
    Ok(ChunkPlan {
        is_coded,
        is_plain,
        batch_rows,
    })
}

/// What a page's header claims.
#[derive(Default)]
struct Claims {
    unpacked_bytes: u64,
    packed_bytes: u64,
    /// `None` unless it is a dictionary.
    dictionary_values: Option<u64>,
    rows: u64,
    /// At the page's start, and never compressed.
    level_bytes: u64,
    /// Whether its values are texts that come after a list of their lengths.
    lists_lengths: bool,
    holds_codes: bool,
    holds_plain_values: bool,
    has_bit_packed_levels: bool,
}

impl Claims {
    fn read(reader: &mut impl Read) -> Result<Self> {
        const PLAIN: u64 = 0;
        const PLAIN_DICTIONARY: u64 = 2;
        const BIT_PACKED: u64 = 4;
        const DELTA_LENGTH_BYTE_ARRAY: u64 = 6;
        const DELTA_BYTE_ARRAY: u64 = 7;
        const RLE_DICTIONARY: u64 = 8;

        let mut claims = Self::default();
        visit_integers(reader, &mut |path, number| {
            let number = u64::from(number as u32);
            match path {
                [2] => claims.unpacked_bytes = number,
                [3] => claims.packed_bytes = number,
                [7, 1] => claims.dictionary_values = Some(number),
                [8, 5 | 6] => claims.level_bytes += number,
                [5 | 8, 1] => claims.rows = number,
                [5, 3] => claims.has_bit_packed_levels = number == BIT_PACKED,
                [5, 2] | [8, 4] => {
                    claims.lists_lengths |=
                        [DELTA_LENGTH_BYTE_ARRAY, DELTA_BYTE_ARRAY].contains(&number);
                    claims.holds_codes = [PLAIN_DICTIONARY, RLE_DICTIONARY].contains(&number);
                    claims.holds_plain_values = number == PLAIN;
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok(claims)
    }
}

fn check_headers(
    file: &WholeFile,
    chunk: &ColumnChunkMetaData,
    max_bytes: u64,
    mut visit: impl FnMut(&Claims),
) -> Result<()> {
    let (start, length) = chunk.byte_range();
    ensure!(
        start.saturating_add(length) <= file.size(),
        "a column lies past its end"
    );
    let mut reader = file.reader();
    let mut position = reader.seek(SeekFrom::Start(start))?;

    while position < start + length {
        let claims = Claims::read(&mut reader)?;
        let page_end = reader.stream_position()? + claims.packed_bytes;
        let dictionary_values = claims.dictionary_values.unwrap_or(0);
        ensure!(
            dictionary_values <= claims.unpacked_bytes,
            "a dictionary claims more values than it has bytes"
        );
        check_size(claims.unpacked_bytes, max_bytes)?;
        check_size(dictionary_values * DICTIONARY_ENTRY_BYTES, max_bytes)?;

        let packed = (&mut reader).take(claims.packed_bytes);
        let true_bytes = unpacked_size(packed, &claims, chunk.compression(), max_bytes);
        check_size(true_bytes, max_bytes)?;

        visit(&claims);
        position = reader.seek(SeekFrom::Start(page_end))?;
    }
    Ok(())
}

/// For the codecs that the library reads to their end, whatever was claimed. The count stops just
/// past `max_bytes`. Damage is left for the library to report.
fn unpacked_size(mut page: impl Read, claims: &Claims, codec: Compression, max_bytes: u64) -> u64 {
    const BROTLI_BUFFER_BYTES: usize = 4096;
    let count = |reader: &mut dyn Read, limit: u64| {
        let mut limited = reader.take(limit);
        let _ = io::copy(&mut limited, &mut io::sink());
        limit - limited.limit()
    };

    count(&mut page, claims.level_bytes);
    let mut decoder: Box<dyn Read> = match codec {
        Compression::GZIP(_) => Box::new(flate2::read::MultiGzDecoder::new(page)),
        Compression::BROTLI(_) => Box::new(brotli::Decompressor::new(page, BROTLI_BUFFER_BYTES)),
        _ => return 0,
    };
    count(&mut decoder, max_bytes + 1)
}

fn check_size(bytes: u64, max_bytes: u64) -> Result<()> {
    ensure!(
        bytes <= max_bytes,
        "a page would take over {} MiB of memory, which is too much for a file of its size",
        max_bytes >> 20
    );
    Ok(())
}

/// A list of lengths says how long it is, and the library makes room for that many.
fn check_lengths(file: &WholeFile, chunk: &ColumnChunkMetaData, max_bytes: u64) -> Result<()> {
    for page in pages_of(file, chunk)? {
        let page = page?;
        let lists = match page.encoding() {
            Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            Encoding::DELTA_BYTE_ARRAY => 2,
            _ => continue,
        };
        let may_have_nulls = chunk.column_descr().max_def_level() > 0;
        let mut values = after_levels(&page, may_have_nulls).context("a page is cut short")?;
        for _ in 0..lists {
            pass_over_lengths(&mut values, max_bytes)?;
        }
    }
    Ok(())
}

/// `None` also for levels in a form that no writer of such pages uses.
pub(super) fn after_levels(page: &Page, may_have_nulls: bool) -> Option<&[u8]> {
    let bytes = &page.buffer()[..];
    match *page {
        Page::DataPageV2 {
            def_levels_byte_len,
            rep_levels_byte_len,
            ..
        } => bytes.get(def_levels_byte_len as usize + rep_levels_byte_len as usize..),
        Page::DataPage {
            def_level_encoding: Encoding::RLE,
            ..
        } if may_have_nulls => {
            let (length, rest) = bytes.split_first_chunk()?;
            rest.get(u32::from_le_bytes(*length) as usize..)
        }
        _ if may_have_nulls => None,
        _ => Some(bytes),
    }
}

/// Goes past one list in the DELTA_BINARY_PACKED encoding.
fn pass_over_lengths(bytes: &mut &[u8], max_bytes: u64) -> Result<()> {
    let block_values = read_varint(bytes)?;
    let miniblocks = read_varint(bytes)?;
    let count = read_varint(bytes)?;
    let _first_value = read_varint(bytes)?;
    check_size(count.saturating_mul(LENGTH_BYTES), max_bytes)?;
    let miniblock_values = block_values.checked_div(miniblocks).unwrap_or(0);

    let mut left = count.saturating_sub(1);
    while left > 0 {
        let _least_delta = read_varint(bytes)?;
        let bit_widths = take(bytes, miniblocks)?;
        for &bits in bit_widths {
            if left > 0 {
                take(bytes, miniblock_values.saturating_mul(bits.into()) / 8)?;
            }
            left = left.saturating_sub(miniblock_values);
        }
    }
    Ok(())
}

fn take<'a>(bytes: &mut &'a [u8], length: u64) -> Result<&'a [u8]> {
    let taken = bytes.split_off(..length.try_into()?);
    taken.context("a page is cut short")
}
