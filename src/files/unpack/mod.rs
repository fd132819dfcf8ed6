//! From a path to the table inside: through folders, zip archives and compression.
//!
//! Start at [`unpack`]. `folder.rs` lists a folder's part files, `listing.rs` keeps each file once,
//! and `signatures.rs` names the kinds of file that are known and not read.

mod archive;
mod compression;
pub(super) mod folder;
mod listing;
mod signatures;
mod whole_file;

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;

use archive::ZipContents;
pub(super) use archive::max_workbook_bytes;
use compression::{Compression, Counted, ExpansionLimit};
pub(super) use listing::Listing;
pub(super) use whole_file::{ReadSeek, WholeFile};

/// Parquet and zip are read from their ends, so from a pipe they have to be held in memory.
const MAX_HELD_BYTES: u64 = 2 << 30;
/// This many first bytes are enough to tell any kind of file here.
const FIRST_BYTES: u64 = 512;

/// What a file turns out to hold.
pub(super) enum Unpacked {
    Text(Peeked),
    Parquet(WholeFile),
    Workbook(WholeFile),
}

/// A reader whose first bytes are known, and which still starts with them.
pub(super) struct Peeked {
    pub first_bytes: Vec<u8>,
    pub reader: Box<dyn Read>,
}

impl Peeked {
    fn new(mut reader: impl Read + 'static) -> io::Result<Self> {
        let mut first_bytes = Vec::new();
        let mut start = reader.by_ref().take(FIRST_BYTES);
        start.read_to_end(&mut first_bytes)?;

        let reader = Box::new(Cursor::new(first_bytes.clone()).chain(reader));
        Ok(Self {
            first_bytes,
            reader,
        })
    }

    /// `plain_file` is where these very bytes are on disk, if they are.
    fn into_whole(self, plain_file: Option<&Path>) -> Result<WholeFile> {
        if let Some(path) = plain_file {
            return Ok(WholeFile::open(path)?);
        }
        let mut bytes = Vec::new();
        let size = self.reader.take(MAX_HELD_BYTES).read_to_end(&mut bytes)?;
        ensure!(
            (size as u64) < MAX_HELD_BYTES,
            "Parquet or zip of 2 GiB or more must be a plain file"
        );
        Ok(WholeFile::InMemory(bytes.into()))
    }
}

/// Undoes at most a zip archive and then one layer of compression.
pub(super) fn unpack(path: &Path, progress: Option<&ProgressBar>) -> Result<Unpacked> {
    let packed_bytes = Rc::new(Cell::new(0));
    let raw = Counted::new(open_raw(path, progress)?, packed_bytes.clone());
    let mut input = Peeked::new(raw)?;
    let mut plain_file = Some(path).filter(|path| !is_standard_input(path) && path.is_file());

    if signatures::is_zip(&input.first_bytes) {
        let file = input.into_whole(plain_file.take())?;
        packed_bytes.set(file.size());
        match archive::open(&file)? {
            ZipContents::Workbook => return Ok(Unpacked::Workbook(file)),
            ZipContents::Table(table) => {
                input = Peeked::new(ExpansionLimit::new(table, packed_bytes.clone()))?;
            }
        }
    }
    if let Some(compression) = Compression::of(&input.first_bytes) {
        plain_file = None;
        let decoder = compression.decoder(input.reader)?;
        input = Peeked::new(ExpansionLimit::new(decoder, packed_bytes))?;
    }

    if signatures::is_parquet(&input.first_bytes) {
        return Ok(Unpacked::Parquet(input.into_whole(plain_file)?));
    }
    signatures::refuse_unsupported(&input.first_bytes)?;
    Ok(Unpacked::Text(input))
}

/// What messages call the file at this path.
pub(super) fn name_of(path: &Path) -> String {
    if is_standard_input(path) {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

pub(super) fn is_standard_input(path: &Path) -> bool {
    path == "-"
}

fn open_raw(path: &Path, progress: Option<&ProgressBar>) -> io::Result<Box<dyn Read>> {
    let raw: Box<dyn Read> = if is_standard_input(path) {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path)?)
    };
    match progress {
        Some(progress) => Ok(Box::new(progress.wrap_read(raw))),
        None => Ok(raw),
    }
}
