//! From the records of a state partition back to a running shard.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use prost::Message;

use super::base::BaseBuilder;
use super::pages::Pages;
use super::proto::{self, Base, Journal, Manifest, Rows, Span};
use super::record::{
    self, Checked, FormatVersion, IDENTITY, INPUT_DELETED, MANIFEST, Series, StateError, Write,
};
use super::rows::SumsReader;
use super::writer::{SealedRounds, StateWriter};
use super::{Identity, StateSize};
use crate::engine::{Engine, Intake, Releaser, Stream};
use crate::graph::{Interner, Sums};
use crate::mechanism::{Leaf, StateAdditions, Tree};
use crate::privacy::Key;

/// No stream comes near this, and arithmetic on rounds below it cannot overflow.
const MAX_ROUND: u64 = 1 << 62;

/// The latest value under each key of a state partition.
#[derive(Clone, Default)]
pub(crate) struct StoredState {
    records: BTreeMap<String, Vec<u8>>,
}

/// A shard as of its last committed transaction.
pub(crate) struct Restored {
    pub intake: Intake,
    pub writer: StateWriter,
    /// As of the base. `replay` brings it up to the last seal.
    pub releaser: Releaser,
    pub base_builder: BaseBuilder,
    pub replay: SealedRounds,
    /// To be committed first: tombstones for what an interrupted base or journal left behind.
    pub first_writes: Vec<Write>,
}

impl StoredState {
    /// Takes in the partition's next record.
    pub fn apply(&mut self, key: &[u8], value: Option<&[u8]>) {
        let key = String::from_utf8_lossy(key);
        match value {
            Some(value) => self.records.insert(key.into_owned(), value.to_vec()),
            None => self.records.remove(&*key),
        };
    }

    /// For reading just a partition's identity, which is among its first records.
    pub fn apply_until_identity(&mut self, key: &[u8], value: Option<&[u8]>) -> ControlFlow<()> {
        if key != IDENTITY.as_bytes() {
            return ControlFlow::Continue(());
        }
        self.apply(key, value);
        ControlFlow::Break(())
    }

    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    pub fn has_seen_input_deleted(&self) -> bool {
        self.records.contains_key(INPUT_DELETED)
    }

    pub fn size(&self) -> StateSize {
        let mut size = StateSize::default();
        for (key, value) in &self.records {
            size.set(key, Some(value));
        }
        size
    }

    pub fn identity(&self) -> Result<Identity, StateError> {
        Identity::read(self.read(IDENTITY)?)
    }

    pub fn manifest(&self) -> Result<Manifest, StateError> {
        let manifest: Manifest = self.read(MANIFEST)?;
        let base = manifest.base.clone().unwrap_or_default();
        let rounds = [
            base.round,
            manifest.published_round,
            manifest.sealed_round(),
            MAX_ROUND,
        ];
        let has_every_node = base.nodes.len() == base.round.count_ones() as usize;
        if !rounds.is_sorted() || !has_every_node {
            return Err(StateError::Damaged(MANIFEST.into()));
        }
        Ok(manifest)
    }

    /// Rebuilds the shard that `manifest` describes; a default one gives a new shard.
    /// The stream's settings must have been checked.
    pub fn restore(
        mut self,
        manifest: Manifest,
        stream: &Stream,
        key: &Key,
    ) -> Result<Restored, StateError> {
        let version = FormatVersion::of(stream);
        for (key, value) in &self.records {
            if is_numbered(key) || [IDENTITY, MANIFEST].contains(&key.as_str()) {
                version.check(key, value)?;
            }
        }

        let interner = self.take_labels(manifest.labels)?;
        let labels = interner.labels().len();
        let base = manifest.base.clone().unwrap_or_default();
        let shape = stream.shape().expect("the settings were checked");
        let mut leaf_pages = Pages::default();
        let mut leaves = self.take_leaves(&base, labels, &mut leaf_pages)?;
        leaves.retain(|leaf| leaf.round > shape.round_before(base.round));
        let tree = Tree::restored(shape, base.round, self.take_nodes(&base, labels)?, leaves);
        let additions = self.take_additions(&base, labels)?;
        let mut writer = self.take_journal(manifest, labels)?;

        let Engine {
            mut intake,
            mut releaser,
            ..
        } = Engine::with_labels(stream.clone(), key, interner).expect("the settings were checked");
        intake.closed = writer.sealed();
        intake.accepted = writer.manifest.accepted_events;
        releaser.curator.restore(tree, &additions);
        releaser.schedule.delta_edges = writer.manifest.delta_edges;
        writer.labels_handed_over = releaser.labels_known();

        Ok(Restored {
            replay: writer.hand_over(&intake),
            intake,
            writer,
            releaser,
            base_builder: BaseBuilder::new(base, leaf_pages),
            first_writes: self.tombstones_for_leftovers(),
        })
    }

    fn take_labels(&mut self, span: Option<Span>) -> Result<Interner, StateError> {
        let mut interner = Interner::default();
        self.take_span(Series::Labels, span, |record: Checked<proto::Labels>| {
            let proto::Labels { text, lengths } = record.message;
            interner.reserve(lengths.len());
            let mut start = 0;
            for length in lengths {
                let end = start + length as usize;
                interner.insert(text.get(start..end)?);
                start = end;
            }
            Some(())
        })?;
        Ok(interner)
    }

    fn take_nodes(&mut self, base: &Base, labels: usize) -> Result<Vec<Sums>, StateError> {
        let mut nodes = Vec::new();
        for &span in &base.nodes {
            let mut node = SumsReader::default();
            self.take_span(Series::Node, Some(span), |record: Checked<Rows>| {
                node.append(&record.message, labels)
            })?;
            nodes.push(node.sums);
        }
        Ok(nodes)
    }

    fn take_leaves(
        &mut self,
        base: &Base,
        labels: usize,
        pages: &mut Pages,
    ) -> Result<Vec<Leaf>, StateError> {
        let mut by_round = BTreeMap::<u64, SumsReader>::new();
        self.take_span(Series::Leaves, base.leaves, |record: Checked<Journal>| {
            pages.note(&record.message, record.checksum);
            for rows in &record.message.gains {
                if rows.round > base.round {
                    return None;
                }
                by_round
                    .entry(rows.round)
                    .or_default()
                    .append(rows, labels)?;
            }
            Some(())
        })?;

        let to_leaf = |(round, reader): (u64, SumsReader)| Leaf {
            round,
            sums: reader.sums,
        };
        Ok(by_round.into_iter().map(to_leaf).collect())
    }

    fn take_additions(&mut self, base: &Base, labels: usize) -> Result<StateAdditions, StateError> {
        let mut additions = StateAdditions::default();
        self.take_span(
            Series::Discovered,
            base.discovered,
            |record: Checked<Rows>| {
                let rows = record.message;
                let discovered = &mut additions.discovered;
                if rows.rounds.is_empty() {
                    discovered.counters.extend(rows.read_counters(labels)?);
                } else {
                    discovered
                        .openings
                        .extend(rows.read_openings(labels, base.round)?);
                }
                Some(())
            },
        )?;
        self.take_span(Series::Spent, base.spent, |record: Checked<Rows>| {
            additions.spent.extend(record.message.read_spent(labels)?);
            Some(())
        })?;
        Ok(additions)
    }

    /// A writer that holds every round after the base.
    fn take_journal(
        &mut self,
        manifest: Manifest,
        labels: usize,
    ) -> Result<StateWriter, StateError> {
        let base_round = manifest.base_round();
        let span = manifest.journal;
        let mut writer = StateWriter {
            manifest,
            labels_saved: labels,
            ..StateWriter::default()
        };
        self.take_span(Series::Journal, span, |record: Checked<Journal>| {
            writer.pages.note(&record.message, record.checksum);
            for rows in record
                .message
                .gains
                .iter()
                .filter(|rows| rows.round > base_round)
            {
                writer
                    .open
                    .entry(rows.round)
                    .or_default()
                    .absorb(rows.read_input(labels)?);
            }
            Some(())
        })?;
        Ok(writer)
    }

    /// For the numbered records that the manifest did not name.
    fn tombstones_for_leftovers(self) -> Vec<Write> {
        self.records
            .into_keys()
            .filter(|key| is_numbered(key))
            .map(Write::tombstone)
            .collect()
    }

    fn read<M: Message + Default>(&self, key: &str) -> Result<M, StateError> {
        let value = self
            .records
            .get(key)
            .ok_or_else(|| StateError::Missing(key.into()))?;
        Ok(record::open(key, value)?.message)
    }

    /// Removes a span's records and hands each to `read`, which returns `None` for a damaged one.
    fn take_span<M: Message + Default>(
        &mut self,
        series: Series,
        span: Option<Span>,
        mut read: impl FnMut(Checked<M>) -> Option<()>,
    ) -> Result<(), StateError> {
        let span = span.unwrap_or_default();
        let mut checksum = 0u32;
        for number in span.first..span.end {
            let key = series.key(number);
            let Some(value) = self.records.remove(&key) else {
                return Err(StateError::Missing(key));
            };
            let record = record::open(&key, &value)?;
            checksum = checksum.wrapping_add(record.checksum);
            read(record).ok_or(StateError::Damaged(key))?;
        }
        if checksum != span.checksum {
            // Each record is sound, but they are not the ones that the manifest was written with.
            return Err(StateError::Damaged(format!("{}*", series.prefix())));
        }
        Ok(())
    }
}

fn is_numbered(key: &str) -> bool {
    Series::ALL
        .iter()
        .any(|series| key.starts_with(series.prefix()))
}
