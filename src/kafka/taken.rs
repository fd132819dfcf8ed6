//! Input records that have been taken from the consumer, and not yet visited.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};

use super::InputRecord;
use crate::message::Headers;

/// So many take long enough to decode that a thread which takes the next is worth its start.
const MAX_RECORDS: usize = 8192;
const MAX_BYTES: usize = 1 << 20;

/// Copies of some records, in the order in which they came.
#[derive(Default)]
pub(super) struct TakenRecords {
    records: VecDeque<TakenRecord>,
    bytes: Vec<u8>,
}

/// Each range is of the bytes.
struct TakenRecord {
    partition: i32,
    offset: i64,
    key: Option<Range<usize>>,
    value: Option<Range<usize>>,
    frame: Option<Range<usize>>,
    other_headers: Headers<'static>,
    timestamp_millis: Option<i64>,
}

impl TakenRecords {
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.records.len() >= MAX_RECORDS || self.bytes.len() >= MAX_BYTES
    }

    #[inline]
    pub fn push(&mut self, record: InputRecord<'_>) {
        let mut keep = |part: &[u8]| {
            let start = self.bytes.len();
            self.bytes.extend_from_slice(part);
            start..self.bytes.len()
        };
        self.records.push_back(TakenRecord {
            partition: record.partition,
            offset: record.offset,
            key: record.key.map(&mut keep),
            value: record.value.map(&mut keep),
            frame: record.headers.frame.map(&mut keep),
            other_headers: record.headers.with_frame(None),
            timestamp_millis: record.timestamp_millis,
        });
    }

    /// Takes out each record that it visits, the one at which `visit` breaks too.
    pub fn visit(&mut self, mut visit: impl FnMut(InputRecord<'_>) -> ControlFlow<()>) {
        while let Some(taken) = self.records.pop_front() {
            let part = |range: Option<Range<usize>>| range.map(|range| &self.bytes[range]);
            let record = InputRecord {
                partition: taken.partition,
                offset: taken.offset,
                key: part(taken.key),
                value: part(taken.value),
                headers: taken.other_headers.with_frame(part(taken.frame)),
                timestamp_millis: taken.timestamp_millis,
            };
            if visit(record).is_break() {
                break;
            }
        }
        if self.is_empty() {
            self.bytes.clear();
        }
    }

    /// The partition and offset of each record that begins a run from one partition.
    pub fn run_starts(&self) -> impl Iterator<Item = (i32, i64)> {
        let mut last_partition = None;
        self.records
            .iter()
            .filter(move |record| {
                last_partition.replace(record.partition) != Some(record.partition)
            })
            .map(|record| (record.partition, record.offset))
    }
}
