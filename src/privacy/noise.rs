//! Noise as a keyed function of an address, so that a draw is never stored and never repeated.
//!
//! The bits of a draw are the AES-256 CBC-MAC of three blocks: the keyed BLAKE3 digests of the
//! counter's two labels, then the [`Address`] with the counter's kind and a block number. Inputs of
//! one fixed length make that a pseudorandom function.
//!
//! All of this is part of the stored format. If any of it changed under a running stream, the same
//! weights would get a second noise.

use aes::cipher::{BlockCipherEncrypt, KeyInit};
use aes::{Aes256, Block};
use zeroize::Zeroizing;

use super::bits::Bits;
use super::exponential::Exponential;
use super::gaussian::Gaussian;
use super::key::Key;
use super::laplace::{Laplace, geometric};
use super::tabled_laplace::TabledLaplace;
use crate::graph::{Counter, CounterKind, Renumbering};

/// Blocks handed to the cipher at once: a whole number of its widest parallel passes.
const BATCH: usize = 128;

// The third block has the node's index in bits 0 to 63, and then these fields.
const LEVEL_SHIFT: u32 = 64;
const DRAW_KIND_SHIFT: u32 = 72;
const COUNTER_KIND_SHIFT: u32 = 76;
const BLOCK_NUMBER_SHIFT: u32 = 80;

/// The values of the third block's field for the kind of draw.
#[derive(Clone, Copy)]
enum DrawKind {
    Laplace = 1,
    Root = 2,
    Split = 3,
    Offset = 4,
    Firing = 5,
    Value = 6,
    Tree = 7,
}

/// The value of the third block's field for the kind of counter.
#[inline]
fn counter_kind_field(kind: CounterKind) -> u128 {
    match kind {
        CounterKind::Edge => 1,
        CounterKind::OutStrength => 2,
        CounterKind::InStrength => 3,
        // This keeps a group apart from a vertex, and from another level's group, of the same name.
        CounterKind::GroupPair(level) | CounterKind::WatchedPair(level) => 4 + u128::from(level),
        CounterKind::Measure(position) => 8 + u128::from(position),
    }
}

/// The first two blocks: the digests of two vertices or groups, or one vertex's digest and 0.
struct LabelBlocks {
    first: u128,
    second: u128,
}

/// Which of a counter's draws is meant.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Address(u128);

impl Address {
    fn laplace(level: u32, index: u64) -> Self {
        Self::new(DrawKind::Laplace, level, index)
    }

    pub fn root(level: u32, epoch: u64) -> Self {
        Self::new(DrawKind::Root, level, epoch)
    }

    pub fn split(level: u32, index: u64) -> Self {
        Self::new(DrawKind::Split, level, index)
    }

    /// A watch's ρ.
    pub fn offset(era: u64) -> Self {
        Self::new(DrawKind::Offset, 0, era)
    }

    /// A node in the tree that decides when a watch fires.
    pub fn firing(level: u32, index: u64) -> Self {
        Self::new(DrawKind::Firing, level, index)
    }

    /// The exact part of a watch's ν.
    pub fn value(round: u64) -> Self {
        Self::new(DrawKind::Value, 0, round)
    }

    /// A node in the tree of a counter that has been handed over.
    pub fn tree(level: u32, index: u64) -> Self {
        Self::new(DrawKind::Tree, level, index)
    }

    fn new(kind: DrawKind, level: u32, index: u64) -> Self {
        let address = (kind as u128) << DRAW_KIND_SHIFT
            | u128::from(level) << LEVEL_SHIFT
            | u128::from(index);
        #[cfg(test)]
        let address = address & !IGNORED_ADDRESS_BITS.get();
        Self(address)
    }
}

/// Whether a draw is added or subtracted.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Sign {
    Plus,
    Minus,
}

/// The MAC's state after a counter's labels and kind. As secret as the key.
#[derive(Clone, Copy, Default)]
pub(crate) struct Seed(u128);

/// All the noise of one shard.
pub(crate) struct Noise {
    cipher: Aes256,
    label_key: Zeroizing<[u8; 32]>,
    /// Each label's digest, by its id.
    digests: Vec<u128>,
    directed: bool,
}

impl Noise {
    pub fn new(key: &Key, directed: bool) -> Self {
        Self {
            cipher: Aes256::new((&*key.derive("hushgraph v1 noise")).into()),
            label_key: key.derive("hushgraph v1 labels"),
            digests: Vec::new(),
            directed,
        }
    }

    /// Takes in the label with the next id.
    pub fn learn(&mut self, label: &str) {
        self.digests.push(self.digest(label));
    }

    pub fn renumber(&mut self, renumbering: &Renumbering) {
        self.digests = renumbering.keep(self.digests.iter().copied()).collect();
    }

    fn digest(&self, label: &str) -> u128 {
        let hash = blake3::keyed_hash(&self.label_key, label.as_bytes());
        let digest = hash.as_bytes().first_chunk().expect("a hash has 32 bytes");
        u128::from_le_bytes(*digest)
    }

    /// The seed of each counter that has labels. It depends on the labels' text, never on their ids.
    pub fn seeds(&self, counters: &[Counter]) -> Vec<Seed> {
        self.seeds_of(
            counters,
            |counter| self.label_blocks(counter),
            |counter| counter_kind_field(counter.kind()),
        )
    }

    /// The seed of each pair of a level's groups, from their names.
    pub fn group_pair_seeds(&self, level: u8, pairs: &[(&str, &str)]) -> Vec<Seed> {
        self.seeds_of(
            pairs,
            |(source, target)| self.pair_blocks(self.digest(source), self.digest(target)),
            |_| counter_kind_field(CounterKind::GroupPair(level)),
        )
    }

    fn seeds_of<T: Copy>(
        &self,
        counters: &[T],
        label_blocks: impl Fn(T) -> LabelBlocks,
        kind_field: impl Fn(T) -> u128,
    ) -> Vec<Seed> {
        let mut seeds = Vec::with_capacity(counters.len());
        let mut buffer = [Block::default(); BATCH];
        for counters in counters.chunks(BATCH) {
            let blocks = &mut buffer[..counters.len()];
            for (block, &counter) in blocks.iter_mut().zip(counters) {
                *block = to_block(label_blocks(counter).first);
            }
            self.cipher.encrypt_blocks(blocks);

            for (block, &counter) in blocks.iter_mut().zip(counters) {
                *block = to_block(from_block(block) ^ label_blocks(counter).second);
            }
            self.cipher.encrypt_blocks(blocks);

            for (block, &counter) in blocks.iter().zip(counters) {
                let kind = kind_field(counter) << COUNTER_KIND_SHIFT;
                seeds.push(Seed(from_block(block) ^ kind));
            }
        }
        seeds
    }

    /// The filter's draw for one counter in one node.
    pub fn laplace(&self, laplace: Laplace, seed: Seed, level: u32, index: u64) -> i128 {
        let mut bits = self.bits(seed, Address::laplace(level, index));
        laplace.sample(&mut bits)
    }

    /// Exact, with P(k) in proportion to exp(-k / scale) for k ≥ 0.
    pub fn geometric(&self, scale: u64, seed: Seed, address: Address) -> i128 {
        geometric(scale, &mut self.bits(seed, address)) as i128
    }

    pub fn exponential(&self, seed: Seed, address: Address) -> Exponential {
        Exponential::sample(&mut self.bits(seed, address))
    }

    /// For each seed, a number n such that its [`Self::exponential`] is at least 2⁻ⁿ.
    pub fn exponential_floors(&self, seeds: &[Seed], address: Address) -> Vec<u8> {
        let mut floors = Vec::with_capacity(seeds.len());
        let mut buffer = [Block::default(); BATCH];
        for seeds in seeds.chunks(BATCH) {
            let blocks = self.first_blocks(seeds, address, &mut buffer);
            floors.extend(blocks.map(|block| block.leading_zeros() as u8 + 1));
        }
        floors
    }

    /// The draw at one address for each seed.
    pub fn gaussians(
        &self,
        gaussian: Gaussian,
        seeds: &[Seed],
        address: Address,
        draws: &mut [i64],
    ) {
        let mut buffer = [Block::default(); BATCH];
        for (seeds, draws) in seeds.chunks(BATCH).zip(draws.chunks_mut(BATCH)) {
            let blocks = self.first_blocks(seeds, address, &mut buffer);
            gaussian.sample_each(blocks, |i| self.later_bits(seeds[i], address), draws);
        }
    }

    /// Adds to each seed's sum its draws at some addresses, and subtracts those at others.
    pub fn add_laplaces(
        &self,
        laplace: TabledLaplace,
        seeds: &[Seed],
        terms: impl Iterator<Item = (Sign, Address)> + Clone,
        sums: &mut [i128],
    ) {
        let mut buffer = [Block::default(); BATCH];
        for (seeds, sums) in seeds.chunks(BATCH).zip(sums.chunks_mut(BATCH)) {
            for (sign, address) in terms.clone() {
                let blocks = self.first_blocks(seeds, address, &mut buffer);
                let later_bits = |i: usize| self.later_bits(seeds[i], address);
                laplace.sample_each(blocks, later_bits, |i, draw| match sign {
                    Sign::Plus => sums[i] += draw,
                    Sign::Minus => sums[i] -= draw,
                });
            }
        }
    }

    /// Block 0 of the draw at one address, for each of up to [`BATCH`] seeds.
    #[inline]
    fn first_blocks<'a>(
        &self,
        seeds: &[Seed],
        address: Address,
        buffer: &'a mut [Block; BATCH],
    ) -> impl ExactSizeIterator<Item = u128> + Clone + use<'a> {
        let blocks = &mut buffer[..seeds.len()];
        for (block, seed) in blocks.iter_mut().zip(seeds) {
            *block = to_block(seed.0 ^ address.0);
        }
        self.cipher.encrypt_blocks(blocks);
        blocks.iter().map(from_block)
    }

    /// The bits of one draw, from block 1 on. Few draws need them.
    fn later_bits(&self, seed: Seed, address: Address) -> DrawBits<'_> {
        DrawBits {
            next_block: 1,
            ..self.bits(seed, address)
        }
    }

    #[inline]
    fn label_blocks(&self, counter: Counter) -> LabelBlocks {
        debug_assert!(
            !matches!(counter.kind(), CounterKind::GroupPair(_)),
            "it has no labels"
        );
        let counter = counter.untagged();
        let (source, target) = counter.halves();
        let target = self.digests[target as usize];
        if counter.kind() != CounterKind::Edge {
            return LabelBlocks {
                first: target,
                second: 0,
            };
        }

        self.pair_blocks(self.digests[source as usize], target)
    }

    #[inline]
    fn pair_blocks(&self, source: u128, target: u128) -> LabelBlocks {
        if self.directed {
            LabelBlocks {
                first: source,
                second: target,
            }
        } else {
            LabelBlocks {
                first: source.min(target),
                second: source.max(target),
            }
        }
    }

    /// The bits of one draw, from block 0 on.
    fn bits(&self, seed: Seed, address: Address) -> DrawBits<'_> {
        DrawBits {
            cipher: &self.cipher,
            input: seed.0 ^ address.0,
            next_block: 0,
            unread_half: None,
        }
    }
}

/// The endless bits of one draw.
struct DrawBits<'a> {
    cipher: &'a Aes256,
    /// The cipher's input for block 0.
    input: u128,
    next_block: u128,
    /// The high word of the last block, until it is read.
    unread_half: Option<u64>,
}

impl Bits for DrawBits<'_> {
    fn word(&mut self) -> u64 {
        if let Some(word) = self.unread_half.take() {
            return word;
        }

        let mut block = to_block(self.input ^ (self.next_block << BLOCK_NUMBER_SHIFT));
        self.cipher.encrypt_block(&mut block);
        self.next_block += 1;

        let output = from_block(&block);
        self.unread_half = Some((output >> 64) as u64);
        output as u64
    }
}

#[inline]
fn to_block(value: u128) -> Block {
    value.to_le_bytes().into()
}

#[inline]
fn from_block(block: &Block) -> u128 {
    u128::from_le_bytes((*block).into())
}

#[cfg(test)]
thread_local! {
    /// Makes addresses collide, to show that the audit notices.
    pub(crate) static IGNORED_ADDRESS_BITS: std::cell::Cell<u128> =
        const { std::cell::Cell::new(0) };
}

#[cfg(test)]
mod tests;
