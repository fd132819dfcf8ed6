//! Parquet and zip are read from their ends.

use std::fs::File;
use std::io::{self, BufReader, Cursor, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;

/// A file that can be read in any order, and by several threads.
#[derive(Clone)]
pub(crate) enum WholeFile {
    OnDisk(DiskReader),
    InMemory(Bytes),
}

/// One of the readers of an open file, with a position of its own.
#[derive(Clone)]
pub(crate) struct DiskReader {
    file: Arc<Mutex<File>>,
    size: u64,
    position: u64,
}

pub(crate) trait ReadSeek: Read + Seek + Send {}

impl<T: Read + Seek + Send> ReadSeek for T {}

impl WholeFile {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        Ok(Self::OnDisk(DiskReader {
            size: file.metadata()?.len(),
            file: Arc::new(Mutex::new(file)),
            position: 0,
        }))
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::OnDisk(reader) => reader.size,
            Self::InMemory(bytes) => bytes.len() as u64,
        }
    }

    /// A reader at the start.
    pub fn reader(&self) -> Box<dyn ReadSeek> {
        match self {
            Self::OnDisk(reader) => Box::new(BufReader::new(reader.clone())),
            Self::InMemory(bytes) => Box::new(Cursor::new(bytes.clone())),
        }
    }

    pub fn bytes_at(&self, start: u64, length: usize) -> io::Result<Bytes> {
        if start.saturating_add(length as u64) > self.size() {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        match self {
            Self::OnDisk(reader) => {
                let mut bytes = vec![0; length];
                DiskReader {
                    position: start,
                    ..reader.clone()
                }
                .read_exact(&mut bytes)?;
                Ok(bytes.into())
            }
            Self::InMemory(bytes) => Ok(bytes.slice(start as usize..start as usize + length)),
        }
    }
}

impl Read for DiskReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        let size = file.read(buffer)?;
        self.position += size as u64;
        Ok(size)
    }
}

impl Seek for DiskReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.size.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
