//! Releases of many parts and chunks.

use super::{SECONDS, engine};
use crate::engine::Engine;
use crate::graph::Event;
use crate::message::{EncodedChunk, Encoding, ReleaseEncoder};
use crate::privacy::Privacy;

/// Its edges, its vertices and its groups' pairs each fill more than a chunk when there are 12,000
/// edges. Labels are of many lengths, so that a length takes one byte or two.
fn engine_with_edges(edges: usize) -> Engine {
    let label = |number: usize| format!("{number}{}", "\u{e9}".repeat(number % 80));
    let privacy = Privacy {
        groups: (0..100)
            .map(|vertex| (label(vertex), label(vertex)))
            .collect(),
        ..Privacy::new(1.0)
    };

    let mut engine = engine(privacy, SECONDS, 4);
    for edge in 0..edges {
        let source = label(edge / 2);
        let target = label(edge + 1);
        let event = Event::new(&source, &target).weight(1e4);
        engine.push(&event).unwrap();
    }
    engine.close_round();
    engine
}

/// A release may be sent again after an upgrade, so no later version may divide it differently.
#[test]
fn the_chunks_of_a_large_release_never_change() {
    let mut engine = engine_with_edges(12_000);
    let release = engine.release().unwrap();

    let digests = [Encoding::Protobuf, Encoding::Json].map(|encoding| {
        let chunks = release.encode(encoding);
        let digest = blake3::hash(&chunks.concat()).to_hex();
        format!("{} chunks, {}", chunks.len(), &digest[..16])
    });
    assert_eq!(
        digests,
        ["9 chunks, 9bbf344ecdbf40b6", "49 chunks, 96152851e668154e"]
    );
}

#[test]
fn a_snapshot_in_parts_is_encoded_as_the_whole_is() {
    for edges in [0, 1023, 1024, 1025, 12_000] {
        let mut engine = engine_with_edges(edges);
        for encoding in [Encoding::Protobuf, Encoding::Json] {
            let whole = engine.release().unwrap().encode(encoding);

            let mut encoder = ReleaseEncoder::new(encoding);
            let mut earlier_parts = 0;
            let last_part = engine.releaser.snapshot_in_parts(&mut |part| {
                encoder.add(part);
                earlier_parts += 1;
            });
            assert_eq!(earlier_parts, edges / 1024);
            let records = encoder
                .finish(&last_part)
                .into_iter()
                .map(EncodedChunk::into_record);
            assert!(records.eq(whole), "{edges} edges");
        }
    }
}

/// An edge is taken to need its labels and 26 bytes, so 1,024 of these leave no byte in a chunk.
#[test]
fn edges_that_fill_their_chunks_exactly_start_no_other() {
    let no_strengths = Privacy {
        vertex_share: 0.0,
        ..Privacy::new(1.0)
    };
    for (edges, chunks) in [(0, 1), (1024, 1), (1025, 2), (2048, 2)] {
        let mut engine = engine(no_strengths.clone(), SECONDS, 4);
        for edge in 0..edges {
            let label = format!("{edge:0481}");
            engine.push(&Event::new("a", &label).weight(1e4)).unwrap();
        }
        engine.close_round();

        let mut encoder = ReleaseEncoder::new(Encoding::Protobuf);
        let last_part = engine
            .releaser
            .snapshot_in_parts(&mut |part| encoder.add(part));
        assert_eq!(encoder.finish(&last_part).len(), chunks, "{edges} edges");
    }
}
