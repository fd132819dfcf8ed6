//! Events and releases on the wire: the bytes of the records on the input and output topics.
//!
//! Start at `decoder.rs`, which turns a record into an event: through `json/`, or through `schema/`
//! for Avro and for protobuf of other people's types. `encoder/` writes events and releases, and
//! `proto.rs` holds the messages that both use. `fields.rs`, `conditions.rs`, `json/` and `values/`
//! find and read the parts of an event, and `event_maker.rs` puts them together, for files too.
//! `locator.rs` turns coordinates into labels for it.
//!
//! A new encoding of records on a topic gets a module beside `json/` or in `schema/`, and a branch
//! in `EventDecoder::decode`. If it is written as well as read, it also gets a variant of
//! [`Encoding`].

mod attributes;
#[cfg(feature = "cli")]
pub(crate) mod changes;
mod conditions;
#[cfg(feature = "files")]
pub(crate) mod damage;
#[cfg(feature = "cli")]
mod decoder;
mod encoder;
mod event_maker;
pub(crate) mod fields;
#[cfg(feature = "cli")]
mod frame;
#[cfg(feature = "cli")]
mod headers;
mod input_format;
pub(crate) mod json;
mod json_form;
mod locator;
mod missing_fields;
pub(crate) mod names;
pub(crate) mod proto;
#[cfg(feature = "cli")]
pub(crate) mod schema;
mod sides;
pub(crate) mod values;

pub(crate) use attributes::{
    AttributeFields, BadAttribute, NoSingleValue, check_apart_from_weight, comes_from_time,
    without_guessed_weight,
};
pub(crate) use conditions::{Condition, Conditions};
#[cfg(feature = "cli")]
pub(crate) use decoder::{BareProtobuf, EventDecoder, NoEvent, RecordSettings};
pub use encoder::Encoding;
pub(crate) use encoder::{EncodedChunk, MAX_CHUNK_BYTES, ReleaseEncoder};
pub(crate) use event_maker::{DEFAULT_WEIGHT, EventMaker, FieldReader};
pub(crate) use fields::Fields;
#[cfg(feature = "cli")]
pub(crate) use frame::{SchemaId, blame_other_framing};
#[cfg(feature = "cli")]
pub(crate) use headers::Headers;
pub(crate) use input_format::InputFormat;
pub(crate) use locator::{BadPlace, Ends, Locator, PlaceTally, ends_of};
pub(crate) use proto::ChunkPlace;
pub use proto::ReadError;
pub(crate) use sides::SideMarker;
pub(crate) use values::TimeReader;

/// The most bytes in a record or a row.
pub(crate) const MAX_RECORD_BYTES: usize = 1 << 20;
/// What some programs put at the start of UTF-8 text.
pub(crate) const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

#[cfg(test)]
pub(crate) mod samples_for_tests;
#[cfg(all(test, feature = "cli"))]
mod tests;
