//! Finds the delimiters, line ends and quotes of 64 bytes at a time, as the bits of a word.
//!
//! It counts a byte as quoted if an odd number of quotes come before it. That agrees with
//! `quotes.rs` up to the first byte that it marks as doubtful.

use wide::u8x16;

pub(super) const CHUNK_BYTES: usize = 64;

/// A bit for each byte of a chunk, the first byte's lowest.
pub(super) struct Marks {
    /// The delimiters and line feeds that end a cell.
    pub cell_ends: u64,
    /// Where a row may span lines, or a line has ended with no line feed.
    pub doubtful: u64,
    /// Where more of a cell follows a closing quote, as in a doubled quote.
    pub after_inner_quote: u64,
}

/// The marks of each chunk of some bytes, which begin at the start of a row. Bits past their end mean
/// nothing, and end no cell. `delimiter` is not zero.
#[inline(always)]
pub(super) fn marks_of(bytes: &[u8], delimiter: u8) -> impl Iterator<Item = Marks> {
    let mut before = LastChunk {
        quoted: 0,
        cell_ends: u64::MAX,
        closing: 0,
        returns: 0,
    };
    bytes
        .chunks(CHUNK_BYTES)
        .map(move |chunk| match chunk.try_into() {
            Ok(whole) => before.next(whole, delimiter),
            Err(_) => {
                let mut padded = [0; CHUNK_BYTES];
                padded[..chunk.len()].copy_from_slice(chunk);
                before.next(&padded, delimiter)
            }
        })
}

/// How many of these bytes are surely in rows of one line each, but for a last line that is cut off.
pub(super) fn bytes_before_doubt(bytes: &[u8], delimiter: u8) -> usize {
    if memchr::memchr(b'"', bytes).is_none() {
        return bytes.len();
    }
    let mut chunks = marks_of(bytes, delimiter).enumerate();
    let Some((index, marks)) = chunks.find(|(_, marks)| marks.doubtful != 0) else {
        return bytes.len();
    };
    bytes
        .len()
        .min(index * CHUNK_BYTES + marks.doubtful.trailing_zeros() as usize)
}

/// Only the highest bit of each is read.
struct LastChunk {
    quoted: u64,
    cell_ends: u64,
    closing: u64,
    returns: u64,
}

impl LastChunk {
    #[inline(always)]
    fn next(&mut self, chunk: &[u8; CHUNK_BYTES], delimiter: u8) -> Marks {
        let quotes = bytes_equal(chunk, b'"');
        let line_feeds = bytes_equal(chunk, b'\n');
        let returns = bytes_equal(chunk, b'\r');
        let quoted = odd_so_far(quotes ^ (self.quoted >> 63));
        let cell_ends = (bytes_equal(chunk, delimiter) | line_feeds) & !quoted;
        let closing = quotes & !quoted;

        let after = |now: u64, before: u64| now << 1 | before >> 63;
        let after_closing = after(closing, self.closing);
        let may_open = after(cell_ends, self.cell_ends) | after_closing;
        let after_lone_return = after(returns, self.returns) & !line_feeds;
        *self = Self {
            quoted,
            cell_ends,
            closing,
            returns,
        };

        Marks {
            cell_ends,
            doubtful: (quoted & line_feeds) | (quoted & quotes & !may_open) | after_lone_return,
            after_inner_quote: after_closing & !(cell_ends | returns),
        }
    }
}

#[inline(always)]
fn bytes_equal(chunk: &[u8; CHUNK_BYTES], wanted: u8) -> u64 {
    let mut bits = 0;
    for (index, &bytes) in chunk.as_chunks().0.iter().enumerate() {
        let found = u8x16::from_array(bytes).simd_eq(u8x16::splat(wanted));
        bits |= u64::from(found.to_bitmask()) << (16 * index);
    }
    bits
}

/// Sets each bit at which an odd number have been set, counting from the lowest.
#[inline(always)]
fn odd_so_far(mut bits: u64) -> u64 {
    for shift in [1, 2, 4, 8, 16, 32] {
        bits ^= bits << shift;
    }
    bits
}
