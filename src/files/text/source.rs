//! Opens text, and undoes the UTF-16 that its first bytes announce.

use std::io::Read;
use std::path::Path;

use anyhow::{Result, bail};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::delimiter::Delimiter;
use super::encoding_check::{EightBitCheck, Utf16Check};
use super::lines::{Lines, decode};
use crate::files::unpack::{Peeked, Unpacked, unpack};
use crate::message::BYTE_ORDER_MARK;

const NOT_TEXT: &str = "this must be a text file, not Parquet or a workbook";

impl Lines {
    /// Opens a file that has to be text.
    pub fn open(path: &Path) -> Result<Self> {
        match unpack(path, None)? {
            Unpacked::Text(text) => Ok(Self::of_text(text, None)),
            Unpacked::Parquet(_) | Unpacked::Workbook(_) => {
                bail!("{NOT_TEXT}")
            }
        }
    }

    /// `stated_form` is the delimiter of a file whose first row must not decide anything. The whole
    /// file then has to agree with its first bytes.
    pub(in crate::files) fn of_text(text: Peeked, stated_form: Option<Delimiter>) -> Self {
        let mut reader: Box<dyn Read> = text.reader;
        let Some(encoding) = utf16_encoding(&text.first_bytes) else {
            if stated_form.is_some() {
                reader = Box::new(EightBitCheck::new(reader));
            }
            return Self::new(reader);
        };

        if let Some(delimiter) = stated_form {
            reader = Box::new(Utf16Check::new(reader, delimiter));
        }
        let decoder = DecodeReaderBytesBuilder::new()
            .encoding(Some(encoding))
            .build(reader);
        Self::new(Box::new(decoder))
    }
}

/// All the text of a file that has no rows, in any of the encodings that a table may have.
pub(crate) fn read_whole(path: &Path) -> Result<String> {
    let Unpacked::Text(mut text) = unpack(path, None)? else {
        bail!("{NOT_TEXT}");
    };
    // Growing would copy a large file several times. The size is only a hint, since it may be packed.
    let mut bytes = Vec::new();
    let size = path.metadata().map_or(0, |file| file.len() as usize);
    bytes.try_reserve(size).ok();
    text.reader.read_to_end(&mut bytes)?;
    if let Some(encoding) = utf16_encoding(&text.first_bytes) {
        return Ok(encoding.decode(&bytes).0.into_owned());
    }
    if bytes.starts_with(BYTE_ORDER_MARK) {
        bytes.drain(..BYTE_ORDER_MARK.len());
    }
    Ok(String::from_utf8(bytes).unwrap_or_else(|error| decode(error.as_bytes()).into_owned()))
}

/// UTF-16 is known by its byte-order mark, or by a zero in each of its first two characters.
fn utf16_encoding(first_bytes: &[u8]) -> Option<&'static Encoding> {
    match first_bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}
