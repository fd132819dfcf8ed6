//! Writes events (`event.rs`) and releases (`release.rs`) as records, in either [`Encoding`].

mod detailed;
mod event;
mod release;

pub(crate) use release::{EncodedChunk, MAX_CHUNK_BYTES, ReleaseEncoder};

/// How a message is written. Readers tell the two apart by themselves.
///
/// ```
/// use hushgraph::{Encoding, Event};
///
/// let event = Event::new("Lima", "Oslo");
/// let json = event.encode(Encoding::Json);
/// assert_eq!(json, br#"{"source":"Lima","target":"Oslo"}"#);
///
/// let protobuf = event.encode(Encoding::Protobuf);
/// assert!(protobuf.len() < json.len());
/// ```
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Encoding {
    /// The messages of `proto/hushgraph/v1`.
    Protobuf,
    /// One object with the same field names, on one line.
    Json,
}
