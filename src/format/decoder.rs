//! An event from a record of the input topic: protobuf or JSON, bare or framed by Schema Registry.

use prost::Message;

use super::fields::{CONTRIBUTOR, Field};
use super::json::JsonEvent;
use super::proto::{EdgeUpdate, from_timestamp};
use super::{BYTE_ORDER_MARK, Fields, MAX_RECORD_BYTES, TimeReader};
use crate::graph::{Event, Rejection};

#[derive(Clone)]
pub(crate) struct EventDecoder {
    fields: Fields,
    times: TimeReader,
    /// Reused, so that its strings keep their room.
    update: EdgeUpdate,
}

impl EventDecoder {
    pub fn new(fields: Fields, times: TimeReader, by_contributor: bool) -> Self {
        let mut fields = fields.without_guesses();
        if !by_contributor {
            fields.0[CONTRIBUTOR] = Field::Ignored;
        }
        Self { fields, times, update: EdgeUpdate::default() }
    }

    /// Hands the record's event to `accept`. Labels and weights are left for the engine to check.
    #[inline]
    pub fn decode<T>(
        &mut self,
        record: &[u8],
        accept: impl FnOnce(Event<'_>) -> Result<T, Rejection>,
    ) -> Result<T, Rejection> {
        if record.len() > MAX_RECORD_BYTES {
            return Err(Rejection::TooLarge);
        }
        // No protobuf message starts with a zero byte.
        let (is_framed, body) = match record {
            [0, _, _, _, _, body @ ..] => (true, body),
            _ => (false, record),
        };
        let text = body.strip_prefix(BYTE_ORDER_MARK).unwrap_or(body);
        if text.trim_ascii_start().starts_with(b"{") {
            let text = str::from_utf8(text).map_err(|_| Rejection::Undecodable);
            match text.and_then(|text| JsonEvent::read(text, &self.fields, &self.times)) {
                Ok(json) => return accept(json.event()),
                // "\n{" also begins a protobuf message whose source has 123 bytes.
                Err(Rejection::Undecodable | Rejection::TooDeep) if body[0] == b'\n' => {}
                Err(rejection) => return Err(rejection),
            }
        }
        let body = if is_framed {
            skip_message_indexes(body).ok_or(Rejection::Undecodable)?
        } else {
            body
        };
        self.update.clear();
        self.update.merge(body).map_err(|_| Rejection::Undecodable)?;
        let EdgeUpdate { source, target, weight, time, contributor } = &self.update;
        let time = time.map(|time| from_timestamp(time).ok_or(Rejection::BadTime)).transpose()?;
        accept(Event {
            source,
            target,
            weight: weight.unwrap_or(1.0),
            time,
            contributor: Some(contributor),
        })
    }
}

/// A count, then that many indexes, all zigzag varints.
fn skip_message_indexes(mut body: &[u8]) -> Option<&[u8]> {
    let mut next =
        || prost::decode_length_delimiter(&mut body).ok().filter(|zigzag| zigzag % 2 == 0);
    for _ in 0..next()? / 2 {
        next()?;
    }
    Some(body)
}
