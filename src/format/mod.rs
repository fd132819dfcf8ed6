//! Messages, edge files and graph exports.

mod assembler;
mod decoder;
mod encoder;
#[cfg(feature = "cli")]
pub(crate) mod export;
mod fields;
#[cfg(feature = "cli")]
pub(crate) mod files;
mod json;
mod proto;
mod snapshot;
mod values;

pub use assembler::Assembler;
pub(crate) use decoder::EventDecoder;
pub use encoder::Encoding;
pub(crate) use encoder::MAX_CHUNK_BYTES;
pub(crate) use fields::Fields;
pub(crate) use proto::ChunkPlace;
pub use proto::ReadError;
pub use snapshot::{Edge, Estimate, Graph, Snapshot, Vertex};
pub(crate) use values::TimeReader;

/// The most bytes in a record or a row.
const MAX_RECORD_BYTES: usize = 1 << 20;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

#[cfg(test)]
mod tests;
