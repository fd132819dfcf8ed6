//! The key of anything that is counted: an edge, a measure of one, a strength or a pair of groups.

use std::ops::RangeInclusive;

use super::label::{LabelId, Labels};
use super::renumbering::IdMap;

// A pair or a strength has one of these ids in place of a source, so it sorts after every edge.
const GROUP_PAIR: LabelId = LabelId::MAX - 2;
const OUT_STRENGTH: LabelId = LabelId::MAX - 1;
const IN_STRENGTH: LabelId = LabelId::MAX;

// Any other counter of two labels has a tag in the top bits of its source. The first tags are the
// measures', and the others are for each level's watched pairs of groups.
const FIRST_TAGGED: LabelId = 1 << 31;
const TAG_SHIFT: u32 = 28;
pub(crate) const MAX_MEASURES: usize = 4;
pub(crate) const MAX_LEVELS: usize = 4;
const FIRST_PAIR_TAG: u32 = MAX_MEASURES as u32;
/// The last tag leaves room for the three ids above.
const MAX_TAGGED_LABELS: u32 = GROUP_PAIR - first_with_tag(FIRST_PAIR_TAG + MAX_LEVELS as u32 - 1);

/// The second half of a pair that is always listed has its level above this bit.
const LEVEL_SHIFT: u32 = 24;

/// Labels get only the ids below all those.
pub(super) const MAX_LABELS: usize = FIRST_TAGGED as usize;

const fn first_with_tag(tag: u32) -> u32 {
    FIRST_TAGGED | tag << TAG_SHIFT
}

/// It is two ids in one word, so that it sorts as an integer.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) struct Counter(u64);

/// What a counter counts.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum CounterKind {
    Edge,
    /// Also the only strength of a vertex in an undirected graph.
    OutStrength,
    InStrength,
    /// A pair of groups that is always listed, by its level.
    GroupPair(u8),
    /// Of an edge, by its place among the stream's measures.
    Measure(u8),
    /// Any other pair of groups, by its level. Its groups have labels.
    WatchedPair(u8),
}

impl Counter {
    pub const EDGES: RangeInclusive<Self> = Self::with_first_half(0, FIRST_TAGGED - 1);
    pub const STRENGTHS: RangeInclusive<Self> = Self::with_first_half(OUT_STRENGTH, IN_STRENGTH);

    pub fn group_pairs(level: usize) -> RangeInclusive<Self> {
        Self::group_pair(level, 0)..=Self::group_pair(level, (1 << LEVEL_SHIFT) - 1)
    }

    pub fn watched_pairs(level: usize) -> RangeInclusive<Self> {
        let first = first_with_tag(FIRST_PAIR_TAG + level as u32);
        Self::with_first_half(first, first + MAX_TAGGED_LABELS - 1)
    }

    const fn with_first_half(least: u32, most: u32) -> RangeInclusive<Self> {
        Self::from_halves(least, 0)..=Self::from_halves(most, u32::MAX)
    }

    /// An undirected edge has its smaller id first, so that both directions are one counter.
    #[inline]
    pub fn edge(source: LabelId, target: LabelId, directed: bool) -> Self {
        if directed {
            Self::from_halves(source, target)
        } else {
            Self::from_halves(source.min(target), source.max(target))
        }
    }

    pub fn out_strength(vertex: LabelId) -> Self {
        Self::from_halves(OUT_STRENGTH, vertex)
    }

    pub fn in_strength(vertex: LabelId) -> Self {
        Self::from_halves(IN_STRENGTH, vertex)
    }

    /// A pair that is always listed has no labels, but a place among the pairs of its level.
    pub fn group_pair(level: usize, position: usize) -> Self {
        Self::from_halves(GROUP_PAIR, (level << LEVEL_SHIFT | position) as u32)
    }

    /// The counter of one of this edge's measures.
    #[inline]
    pub fn measure(self, position: usize) -> Self {
        self.tagged(position as u32)
    }

    pub fn watched_pair(level: usize, source: LabelId, target: LabelId, directed: bool) -> Self {
        Self::edge(source, target, directed).tagged(FIRST_PAIR_TAG + level as u32)
    }

    #[inline]
    fn tagged(self, tag: u32) -> Self {
        let (source, target) = self.halves();
        assert!(
            source.max(target) < MAX_TAGGED_LABELS,
            "a shard with measures or watched pairs holds under 2^28 labels"
        );
        Self::from_halves(first_with_tag(tag) | source, target)
    }

    /// The edge between the labels of a measure or of a watched pair. Any other stays as it is.
    #[inline]
    pub fn untagged(self) -> Self {
        let (high, low) = self.halves();
        if (FIRST_TAGGED..GROUP_PAIR).contains(&high) {
            return Self::from_halves(high % (1 << TAG_SHIFT), low);
        }
        self
    }

    #[inline]
    pub const fn from_halves(high: u32, low: u32) -> Self {
        Self((high as u64) << 32 | low as u64)
    }

    /// An edge's source and target. A strength's vertex is the second half.
    #[inline]
    pub fn halves(self) -> (u32, u32) {
        ((self.0 >> 32) as u32, self.0 as u32)
    }

    pub fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    #[inline]
    pub fn bits(self) -> u64 {
        self.0
    }

    #[inline]
    pub fn kind(self) -> CounterKind {
        let (high, low) = self.halves();
        match high {
            ..FIRST_TAGGED => CounterKind::Edge,
            GROUP_PAIR => CounterKind::GroupPair((low >> LEVEL_SHIFT) as u8),
            OUT_STRENGTH => CounterKind::OutStrength,
            IN_STRENGTH => CounterKind::InStrength,
            _ => match (high - FIRST_TAGGED) >> TAG_SHIFT {
                tag @ ..FIRST_PAIR_TAG => CounterKind::Measure(tag as u8),
                tag => CounterKind::WatchedPair((tag - FIRST_PAIR_TAG) as u8),
            },
        }
    }

    /// A strength's place in a list that has two for each vertex.
    #[inline]
    pub fn place_as_strength(self) -> usize {
        let (kind, vertex) = self.halves();
        2 * vertex as usize + usize::from(kind == IN_STRENGTH)
    }

    /// The two strengths that an edge is part of. `None` for a loop, which is part of none.
    pub fn ends(self, directed: bool) -> Option<[Self; 2]> {
        let (source, target) = self.halves();
        let of_target = if directed {
            Self::in_strength(target)
        } else {
            Self::out_strength(target)
        };
        (source != target).then_some([Self::out_strength(source), of_target])
    }

    pub fn map_ids(self, map: &mut IdMap<'_>) -> Self {
        let (source, target) = self.halves();
        match self.kind() {
            CounterKind::Edge => Self::from_halves(map(source), map(target)),
            CounterKind::OutStrength | CounterKind::InStrength => {
                Self::from_halves(source, map(target))
            }
            CounterKind::GroupPair(_) => self,
            CounterKind::Measure(_) | CounterKind::WatchedPair(_) => {
                let edge = self.untagged();
                let tag_bits = self.0 ^ edge.0;
                Self(tag_bits | edge.map_ids(map).0)
            }
        }
    }

    /// The source and the target as a release gives them, and is sorted by. A strength has its
    /// vertex twice.
    pub fn names(self, labels: &Labels, directed: bool) -> (&str, &str) {
        self.names_given(labels, self.is_reversed(labels, directed))
    }

    /// Whether a release gives the second half first. It orders an undirected edge's ends by their
    /// text, because the order of ids is private.
    pub fn is_reversed(self, labels: &Labels, directed: bool) -> bool {
        let edge = self.untagged();
        let (source, target) = edge.halves();
        edge.kind() == CounterKind::Edge && !directed && labels[source] > labels[target]
    }

    /// [`Self::names`], for a caller that has kept the answer of [`Self::is_reversed`].
    #[inline(always)]
    pub fn names_given(self, labels: &Labels, is_reversed: bool) -> (&str, &str) {
        let (high, low) = self.halves();
        let first = match high {
            ..FIRST_TAGGED => high,
            FIRST_TAGGED..GROUP_PAIR => self.untagged().halves().0,
            _ => low,
        };
        let (source, target) = if is_reversed {
            (low, first)
        } else {
            (first, low)
        };
        (&labels[source], &labels[target])
    }
}
