//! What only some mechanisms can do. Each lists its own in its `calibration.rs`.

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Feature {
    /// It spends `vertex_share` on the strengths of vertices.
    Strengths,
    PaperThreshold,
    KnownEdges,
    /// It can publish what the public lists name with δ = 0.
    NoDelta,
    NegativeWeights,
    ContributorBounds,
    Groups,
    /// Several levels of groups, or one whose pairs are too many to list.
    Levels,
    Window,
    Categories,
    Measures,
    /// Most weights stay as they are from one round to the next.
    Deltas,
}
