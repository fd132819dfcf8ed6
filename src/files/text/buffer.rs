//! The bytes of a file that have been fetched and not yet read.

use std::io::{self, ErrorKind, Read};

/// How many bytes are asked for at a time.
const FETCH_BYTES: usize = 1 << 16;

/// Unlike the standard buffer, it can look as far ahead as it is asked to.
pub(super) struct Buffer {
    source: Box<dyn Read>,
    /// Those in `unread` are the file's. The rest is room.
    bytes: Vec<u8>,
    unread: std::ops::Range<usize>,
}

impl Buffer {
    pub fn new(source: Box<dyn Read>) -> Self {
        Self {
            source,
            bytes: Vec::new(),
            unread: 0..0,
        }
    }

    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        Self {
            source: Box::new(io::empty()),
            unread: 0..bytes.len(),
            bytes,
        }
    }

    #[inline]
    pub fn fetched(&self) -> &[u8] {
        &self.bytes[self.unread.clone()]
    }

    /// At least this many bytes, unless the file ends before. It waits for no more than that.
    #[inline]
    pub fn at_least(&mut self, count: usize) -> io::Result<&[u8]> {
        if self.unread.len() < count {
            self.fetch(count)?;
        }
        Ok(self.fetched())
    }

    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.unread.start += count;
    }

    fn fetch(&mut self, count: usize) -> io::Result<()> {
        self.bytes.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        let room = count.max(FETCH_BYTES).max(self.bytes.len());
        self.bytes.resize(room, 0);

        while self.unread.len() < count {
            match self.source.read(&mut self.bytes[self.unread.end..]) {
                Ok(0) => break,
                Ok(size) => self.unread.end += size,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
