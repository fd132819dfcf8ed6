//! The key of anything that is counted: an edge, or a vertex's strength.

use super::{LabelId, Labels};

/// Stand-ins for a source, which sort strengths after every edge.
const OUT_STRENGTH: LabelId = LabelId::MAX - 1;
const IN_STRENGTH: LabelId = LabelId::MAX;
pub(super) const MAX_LABELS: usize = OUT_STRENGTH as usize;

/// Two label ids in one word.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) struct Counter(u64);

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum CounterKind {
    Edge,
    /// Also the only strength of a vertex in an undirected graph.
    OutStrength,
    InStrength,
}

impl Counter {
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

    #[inline]
    pub fn from_halves(high: u32, low: u32) -> Self {
        Self(u64::from(high) << 32 | u64::from(low))
    }

    /// An edge's ends. A strength's vertex is the second half.
    #[inline]
    pub fn halves(self) -> (u32, u32) {
        ((self.0 >> 32) as u32, self.0 as u32)
    }

    #[inline]
    pub fn bits(self) -> u64 {
        self.0
    }

    #[inline]
    pub fn kind(self) -> CounterKind {
        match self.halves().0 {
            OUT_STRENGTH => CounterKind::OutStrength,
            IN_STRENGTH => CounterKind::InStrength,
            _ => CounterKind::Edge,
        }
    }

    /// The two labels as a release lists them. A strength gives its vertex twice.
    pub fn ends(self, labels: &Labels, directed: bool) -> (LabelId, LabelId) {
        let (source, target) = self.halves();
        match self.kind() {
            CounterKind::Edge if directed || labels[source] <= labels[target] => (source, target),
            CounterKind::Edge => (target, source),
            _ => (target, target),
        }
    }

    /// The text of [`Self::ends`], which is also the order of a release.
    pub fn names(self, labels: &Labels, directed: bool) -> (&str, &str) {
        let (source, target) = self.ends(labels, directed);
        (&labels[source], &labels[target])
    }
}
