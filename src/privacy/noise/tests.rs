//! The keyed function against known answers, and the independence of its draws.

use std::collections::HashSet;

use super::*;
use crate::testing::{DIRECTED, UNDIRECTED};

fn noise(directed: bool, labels: [&str; 2]) -> Noise {
    let key = Key::from_bytes(std::array::from_fn(|i| i as u8));
    let mut noise = Noise::new(&key, directed);
    for label in labels {
        noise.learn(label);
    }
    noise
}

fn first_word(noise: &Noise, counter: Counter, address: Address) -> u64 {
    let seed = noise.seeds(&[counter])[0];
    noise.bits(seed, address).word()
}

#[test]
fn the_keyed_function_matches_an_independent_computation() {
    // From Python's blake3 and cryptography packages, following docs/state.md.
    let noise = noise(DIRECTED, ["JFK", "LAX"]);
    assert_eq!(
        first_word(&noise, Counter::edge(0, 1, DIRECTED), Address::split(3, 5)),
        0xa6e5_7f7b_68c3_b247
    );
    assert_eq!(
        first_word(&noise, Counter::in_strength(1), Address::root(10, 2)),
        0x6987_a770_4f4f_e298
    );
    let pair = noise.group_pair_seeds(0, &[("JFK", "LAX")])[0];
    assert_eq!(
        noise.bits(pair, Address::split(3, 5)).word(),
        0x320d_620f_909f_a803
    );
}

/// Enough draws to take every path through both samplers.
#[test]
fn the_samplers_give_their_pinned_answers() {
    let noise = noise(UNDIRECTED, ["JFK", "LAX"]);
    let seeds = noise.seeds(&[Counter::edge(0, 1, UNDIRECTED), Counter::out_strength(0)]);
    let gaussian = Gaussian::new(666_000.0, 12.0);
    let laplace = Laplace { scale: 720_908 };

    let mut hash = blake3::Hasher::new();
    for index in 0..100_000 {
        let mut draws = [0; 2];
        noise.gaussians(gaussian, &seeds, Address::split(1, index), &mut draws);
        for draw in draws {
            hash.update(&i128::from(draw).to_le_bytes());
        }
        let draw = noise.laplace(laplace, seeds[0], 0, index);
        hash.update(&draw.to_le_bytes());
    }
    assert_eq!(&hash.finalize().to_hex()[..16], "f6e3fb279844f982");
}

#[test]
fn the_samplers_of_handover_give_their_pinned_answers() {
    let noise = noise(UNDIRECTED, ["JFK", "LAX"]);
    let seeds = noise.seeds(&[Counter::edge(0, 1, UNDIRECTED), Counter::out_strength(0)]);

    let mut hash = blake3::Hasher::new();
    for index in 0..100_000 {
        // The narrow one often draws a zero.
        for scale in [32, 131_206] {
            let mut draws = [0; 2];
            let term = std::iter::once((Sign::Plus, Address::tree(1, index)));
            noise.add_laplaces(TabledLaplace::at_least(scale), &seeds, term, &mut draws);
            hash.update(draws.map(i128::to_le_bytes).as_flattened());
        }
        for address in [Address::offset(index), Address::value(index)] {
            hash.update(&noise.geometric(87_470, seeds[0], address).to_le_bytes());
        }
        let draw = noise.exponential(seeds[1], Address::firing(2, index));
        hash.update(&draw.value.to_le_bytes());
        hash.update(&[draw.coin.into()]);
    }
    assert_eq!(&hash.finalize().to_hex()[..16], "c1d446bc9dad7166");
}

#[test]
fn noise_follows_labels_and_not_their_ids() {
    let address = Address::root(4, 0);
    let undirected_ab = noise(UNDIRECTED, ["a", "b"]);
    let undirected_ba = noise(UNDIRECTED, ["b", "a"]);
    let directed_ab = noise(DIRECTED, ["a", "b"]);
    let directed_ba = noise(DIRECTED, ["b", "a"]);
    let word = |noise: &Noise, source, target| {
        let edge = Counter::edge(source, target, noise.directed);
        first_word(noise, edge, address)
    };

    assert_eq!(word(&undirected_ab, 0, 1), word(&undirected_ba, 0, 1));
    assert_eq!(word(&directed_ab, 0, 1), word(&directed_ba, 1, 0));
    assert_ne!(word(&directed_ab, 0, 1), word(&directed_ab, 1, 0));
}

#[test]
fn every_draw_has_bits_of_its_own() {
    let noise = noise(DIRECTED, ["a", "b"]);
    let mut counters = Vec::new();
    for vertex in [0, 1] {
        counters.push(Counter::edge(vertex, 0, DIRECTED));
        counters.push(Counter::edge(vertex, 1, DIRECTED));
        counters.push(Counter::out_strength(vertex));
        counters.push(Counter::in_strength(vertex));
    }

    let mut addresses = Vec::new();
    for level in 0..40 {
        for index in [0, 1, 2, u64::MAX] {
            addresses.push(Address::laplace(level, index));
            addresses.push(Address::root(level, index));
            addresses.push(Address::split(level, index));
            addresses.push(Address::firing(level, index));
            addresses.push(Address::tree(level, index));
        }
    }
    for index in [0, 1, 2, u64::MAX] {
        addresses.push(Address::offset(index));
        addresses.push(Address::value(index));
    }

    let mut words = HashSet::new();
    let pairs_named_like_edges = [("a", "a"), ("a", "b"), ("b", "a"), ("", "a"), ("", "")];
    let pair_seeds = noise.group_pair_seeds(0, &pairs_named_like_edges);
    for seed in noise.seeds(&counters).into_iter().chain(pair_seeds) {
        for &address in &addresses {
            let mut bits = noise.bits(seed, address);
            assert!((0..8).all(|_| words.insert(bits.word())));
        }
    }
}
