//! The frame around every state record, and series of numbered records.

use prost::Message;

use super::proto::{InputDeleted, Span};
use crate::engine::Stream;

const FIRST_VERSION: u8 = 1;
const LATEST_VERSION: u8 = 3;
/// The version, then the checksum.
const FRAME_BYTES: usize = 5;

pub(super) const IDENTITY: &str = "identity";
pub(crate) const MANIFEST: &str = "manifest";
pub(super) const INPUT_DELETED: &str = "input-deleted";

/// Why stored state cannot be used. It names records, and never their content.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
pub(crate) enum StateError {
    #[error("the record {0:?} is missing")]
    Missing(String),
    #[error("the record {0:?} is damaged")]
    Damaged(String),
    #[error("it has format version {0}, and this hushgraph reads up to {LATEST_VERSION}")]
    Newer(u8),
}

/// The oldest format that can hold a stream's state. It never changes, since the settings do not.
#[derive(Clone, Copy)]
pub(crate) struct FormatVersion(u8);

impl FormatVersion {
    pub fn of(stream: &Stream) -> Self {
        let privacy = &stream.privacy;
        let needs_version_2 = stream.window().is_some()
            || privacy.has_groups()
            || privacy.negative_weights
            || privacy.allowance_period.is_some()
            || stream.shards_by_contributor();
        let needs_version_3 = stream.zone().is_some()
            || privacy.allowance_length.is_some()
            || privacy.max_events_per_contributor.is_some()
            || !privacy.levels.is_empty()
            || stream.places.is_some();
        let for_settings = if needs_version_3 {
            3
        } else if needs_version_2 {
            2
        } else {
            FIRST_VERSION
        };
        let for_mechanism = privacy.mechanism.oldest_format().unwrap_or(FIRST_VERSION);
        Self(for_settings.max(for_mechanism))
    }

    /// The checksum does not cover a record's version, but no writer gives one above its stream's.
    pub(super) fn check(self, key: &str, value: &[u8]) -> Result<(), StateError> {
        match value.first() {
            Some(&version) if version > LATEST_VERSION => Err(StateError::Newer(version)),
            Some(&version) if version > self.0 => Err(StateError::Damaged(key.into())),
            _ => Ok(()),
        }
    }

    /// Marks records with this version, so that a binary that would misread them refuses instead.
    pub fn stamp(self, writes: &mut [Write]) {
        for value in writes.iter_mut().filter_map(|write| write.value.as_mut()) {
            value[0] = self.0;
        }
    }
}

/// A record for the state topic. No value makes it a tombstone.
#[derive(Clone)]
pub(crate) struct Write {
    pub key: String,
    pub value: Option<Vec<u8>>,
}

impl Write {
    pub(super) fn new(key: impl Into<String>, message: &impl Message) -> Self {
        let key = key.into();
        let mut value = vec![FIRST_VERSION, 0, 0, 0, 0];
        value.reserve_exact(message.encoded_len());
        message
            .encode(&mut value)
            .expect("a vector grows as needed");
        let checksum = checksum(&key, &value[FRAME_BYTES..]);
        value[1..FRAME_BYTES].copy_from_slice(&checksum.to_le_bytes());
        Self {
            key,
            value: Some(value),
        }
    }

    pub(super) fn tombstone(key: String) -> Self {
        Self { key, value: None }
    }

    /// A record that changes nothing: the tombstone of a key that never has a value.
    pub fn padding() -> Self {
        Self::tombstone("padding".into())
    }

    /// The note that the input topic was seen to be gone.
    pub fn input_deleted() -> Self {
        Self::new(INPUT_DELETED, &InputDeleted {})
    }

    /// Takes that note away.
    pub fn input_deletion_accepted() -> Self {
        Self::tombstone(INPUT_DELETED.into())
    }

    pub fn bytes(&self) -> usize {
        self.key.len() + self.value.as_ref().map_or(0, Vec::len)
    }

    /// The one in its frame. It must not be a tombstone.
    pub(super) fn checksum(&self) -> u32 {
        let frame = self.value.as_deref().and_then(Frame::of);
        frame.expect("it was written with a frame").checksum
    }
}

/// A record's value, taken apart.
struct Frame<'a> {
    version: u8,
    checksum: u32,
    body: &'a [u8],
}

impl<'a> Frame<'a> {
    fn of(value: &'a [u8]) -> Option<Self> {
        let (&[version, checksum @ ..], body) = value.split_first_chunk::<FRAME_BYTES>()?;
        Some(Self {
            version,
            checksum: u32::from_le_bytes(checksum),
            body,
        })
    }
}

/// Covers the key, so that a record in another's place is noticed.
fn checksum(key: &str, body: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(key.as_bytes());
    hasher.update(body);
    hasher.finalize()
}

/// A record that has been read and found sound.
pub(super) struct Checked<M> {
    pub message: M,
    pub checksum: u32,
}

pub(super) fn open<M: Message + Default>(
    key: &str,
    value: &[u8],
) -> Result<Checked<M>, StateError> {
    let damaged = || StateError::Damaged(key.into());
    let frame = Frame::of(value).ok_or_else(damaged)?;
    if frame.version > LATEST_VERSION {
        return Err(StateError::Newer(frame.version));
    }
    if frame.version < FIRST_VERSION || frame.checksum != checksum(key, frame.body) {
        return Err(damaged());
    }
    let message = M::decode(frame.body).map_err(|_| damaged())?;
    Ok(Checked {
        message,
        checksum: frame.checksum,
    })
}

/// A kind of record whose keys are numbered.
#[derive(Clone, Copy)]
pub(super) enum Series {
    Labels,
    Journal,
    Node,
    Discovered,
    Spent,
    Leaves,
}

impl Series {
    pub const ALL: [Self; 6] = [
        Self::Labels,
        Self::Journal,
        Self::Node,
        Self::Discovered,
        Self::Spent,
        Self::Leaves,
    ];

    pub fn prefix(self) -> &'static str {
        match self {
            Self::Labels => "labels/",
            Self::Journal => "journal/",
            Self::Node => "node/",
            Self::Discovered => "discovered/",
            Self::Spent => "spent/",
            Self::Leaves => "leaves/",
        }
    }

    pub fn key(self, number: u64) -> String {
        format!("{}{number}", self.prefix())
    }

    /// Makes the span one record longer, and returns that record.
    pub fn append(self, span: &mut Span, message: &impl Message) -> Write {
        let write = Write::new(self.key(span.end), message);
        span.end += 1;
        span.checksum = span.checksum.wrapping_add(write.checksum());
        write
    }

    /// For the records of a span that a later one of the series has left behind.
    pub fn tombstones_before(self, old: Option<Span>, new: Option<Span>) -> Vec<Write> {
        let old = old.unwrap_or_default();
        let end = old.end.min(new.unwrap_or_default().first);
        self.tombstones(Span { end, ..old }).collect()
    }

    pub fn tombstones(self, span: Span) -> impl Iterator<Item = Write> {
        (span.first..span.end).map(move |number| Write::tombstone(self.key(number)))
    }
}

impl Span {
    /// An empty span that takes this one's place, and shares no record with it.
    pub(super) fn following(self) -> Self {
        Self::empty_at(self.end)
    }

    pub(super) fn empty_at(number: u64) -> Self {
        Self {
            first: number,
            end: number,
            checksum: 0,
        }
    }
}
