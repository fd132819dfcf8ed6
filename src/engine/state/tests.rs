mod windows;

use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

use super::proto::Manifest;
use super::*;
use crate::engine::{Clock, Stream};
use crate::graph::{Event, Time};
use crate::privacy::{ContributorBounds, Mechanism, Privacy};
use crate::testing::{key, seeded};

const BOUNDS: ContributorBounds = ContributorBounds {
    max_edges_per_contributor: 2,
    max_events_per_edge: 2,
};

fn stream(contributor_bounds: Option<ContributorBounds>) -> Stream {
    let privacy = Privacy {
        contributor_bounds,
        ..Privacy::new(500.0)
    };
    let clock = Clock::Duration {
        every: Duration::from_secs(1),
        start: Time::UNIX_EPOCH,
        end: None,
    };
    Stream::new("test", privacy, clock)
}

/// A shard driven by hand, with the log that it has written.
struct ManualShard {
    shard: Restored,
    log: Vec<Write>,
}

impl ManualShard {
    fn new(stream: &Stream) -> Self {
        Self {
            shard: StoredState::default()
                .restore(Manifest::default(), stream, &key(1))
                .unwrap(),
            log: Vec::new(),
        }
    }

    fn push(&mut self, edges: u32) {
        for edge in 0..edges {
            let source = (edge % 1000).to_string();
            let target = (edge / 1000).to_string();
            let contributor = (edge / 2).to_string();
            let event = Event::new(&source, &target).weight(3.0).by(&contributor);
            self.shard.intake.push(&event).unwrap();
        }
    }

    fn checkpoint(&mut self) {
        let Restored { intake, writer, .. } = &mut self.shard;
        self.log.extend(writer.checkpoint(intake, Positions::new()));
        if let Some(condensed) = writer.condense_journal(0) {
            self.log.extend(condensed.pages);
            self.log.extend(condensed.switch);
        }
    }

    /// Seals and publishes one round, and writes a base. Returns the bytes written.
    fn close(&mut self) -> usize {
        self.publish() + self.write_base()
    }

    fn publish(&mut self) -> usize {
        let Restored {
            intake,
            writer,
            releaser,
            base_builder,
            ..
        } = &mut self.shard;
        let round = writer.sealed() + 1;
        let output = OutputSettings::default();
        let mut writes = writer.seal(intake, Positions::new(), round, output, Time::UNIX_EPOCH);
        let mut sealed = writer.hand_over(intake);
        let input = sealed.inputs.remove(&round).unwrap_or_default().finish();
        base_builder.note(releaser.close_round(sealed.labels.since(0), input));
        writes.push(writer.mark_published(round, releaser.schedule()));
        self.log.extend(writes.clone());
        writes.iter().map(Write::bytes).sum()
    }

    /// Writes a base, or forgets in its place. Returns the bytes written.
    fn write_base(&mut self) -> usize {
        let Restored {
            intake,
            writer,
            releaser,
            base_builder,
            ..
        } = &mut self.shard;
        let writes = if writer.owes_forgetting(releaser.tree().shape()) {
            let forgotten = base_builder.forget(releaser, writer.begin_forgetting(intake));
            let rewrite = writer.finish_forgetting(intake, forgotten);
            [rewrite.pages, rewrite.switch].concat()
        } else {
            writer.stage(base_builder.build(releaser.tree()));
            writer.write_staged(usize::MAX)
        };
        self.log.extend(writes.clone());
        writes.iter().map(Write::bytes).sum()
    }
}

fn stored(log: &[Write]) -> StoredState {
    let mut state = StoredState::default();
    for write in log {
        state.apply(write.key.as_bytes(), write.value.as_deref());
    }
    state
}

fn restore(state: StoredState, stream: &Stream) -> Result<Restored, StateError> {
    let manifest = state.manifest()?;
    state.restore(manifest, stream, &key(1))
}

/// The live records of a small shard that uses every series.
fn small_state(stream: &Stream) -> Vec<Write> {
    let mut manual = ManualShard::new(stream);
    for _ in 0..3 {
        manual.push(9);
        manual.close();
    }
    manual.push(9);
    manual.checkpoint();
    let latest: std::collections::BTreeMap<_, _> = manual
        .log
        .into_iter()
        .map(|write| (write.key.clone(), write))
        .collect();
    latest
        .into_values()
        .filter(|write| write.value.is_some())
        .collect()
}

#[test]
fn a_quiet_round_writes_the_same_few_bytes_whatever_the_graph() {
    for edges in [100, 100_000] {
        let mut manual = ManualShard::new(&stream(None));
        manual.push(edges);
        for round in 1..=20u32 {
            let bytes = manual.close();
            assert_eq!(
                bytes > 400,
                round.is_power_of_two(),
                "{bytes} bytes in round {round}"
            );
        }
        assert!(manual.log.iter().all(|write| write.bytes() < 512 << 10));
    }
}

#[test]
fn a_long_round_over_fixed_edges_keeps_a_bounded_journal() {
    let stream = stream(None);
    let mut manual = ManualShard::new(&stream);
    for _ in 0..200 {
        manual.push(50);
        manual.checkpoint();
        assert!(stored(&manual.log).size().bytes() < 2000);
    }
    manual.shard = restore(stored(&manual.log), &stream).unwrap();
    manual.close();
    let release = manual.shard.releaser.snapshot();
    assert_eq!(
        release
            .edges()
            .iter()
            .filter(|edge| (edge.weight - 600.0).abs() < 1.0)
            .count(),
        50
    );
}

#[test]
fn every_lost_record_and_every_flipped_bit_is_noticed() {
    let stream = stream(Some(BOUNDS));
    let records = small_state(&stream);
    assert!(
        restore(stored(&records), &stream)
            .unwrap()
            .first_writes
            .is_empty()
    );
    for (i, record) in records.iter().enumerate() {
        let mut changed = records.clone();
        changed[i].value = None;
        assert_eq!(
            restore(stored(&changed), &stream).err(),
            Some(StateError::Missing(record.key.clone()))
        );
        for bit in 0..8 * record.value.as_ref().unwrap().len() {
            changed[i] = record.clone();
            changed[i].value.as_mut().unwrap()[bit / 8] ^= 1 << (bit % 8);
            assert!(restore(stored(&changed), &stream).is_err());
        }
    }
}

/// Gives a record a new body under the checksum that it had, by solving for a field that readers
/// skip.
fn forge(record: &mut Write, mut body: Vec<u8>) {
    let value = record.value.as_mut().unwrap();
    let wanted = u32::from_le_bytes(value[1..5].try_into().unwrap());
    body.push(15 << 3 | 5);
    let so_far = !crc32fast::hash(&[record.key.as_bytes(), &body].concat());
    let unwound = (0..32).fold(!wanted, |crc, _| {
        if crc >> 31 == 1 {
            (crc ^ 0xedb8_8320) << 1 | 1
        } else {
            crc << 1
        }
    });
    body.extend((unwound ^ so_far).to_le_bytes());
    value.splice(5.., body);
}

#[test]
fn a_forged_checksum_gets_past_the_frame() {
    let stream = stream(Some(BOUNDS));
    let mut records = small_state(&stream);
    for record in &mut records {
        forge(record, record.value.as_ref().unwrap()[5..].to_vec());
    }
    assert!(restore(stored(&records), &stream).is_ok());
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn no_record_makes_a_restore_panic(by_contributor: bool, hands_over: bool, which: Index, edits in vec(any::<(Index, u8, bool)>(), 1..4)) {
        let mut stream = stream(by_contributor.then_some(BOUNDS));
        if hands_over {
            stream.privacy.mechanism = Mechanism::Handover;
        }
        let mut records = small_state(&stream);
        let record = which.get_mut(&mut records);
        let mut body = record.value.as_ref().unwrap()[5..].to_vec();
        for (at, byte, insert) in edits {
            let at = at.index(body.len());
            body.splice(at..at + usize::from(!insert), [byte]);
        }
        forge(record, body);
        if let Ok(shard) = restore(stored(&records), &stream)
            && shard.writer.published() == shard.writer.sealed()
        {
            let mut manual = ManualShard { shard, log: Vec::new() };
            manual.close();
            manual.shard.releaser.snapshot();
        }
    }
}

#[test]
fn more_openings_than_one_record_holds_come_back_whole() {
    let mut stream = stream(None);
    stream.privacy.mechanism = Mechanism::Handover;
    let mut manual = ManualShard::new(&stream);
    for round in 0..3 {
        for edge in 0..9000 {
            let target = format!("{round}/{edge}");
            manual
                .shard
                .intake
                .push(&Event::new("hub", &target).weight(50.0))
                .unwrap();
        }
        manual.close();
    }

    let mut restored = restore(stored(&manual.log), &stream).unwrap().releaser;
    assert_eq!(restored.snapshot().edges().len(), 27_000);
    assert_eq!(restored.snapshot(), manual.shard.releaser.snapshot());
}
