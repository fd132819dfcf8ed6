#![forbid(unsafe_code)]
#![allow(dead_code)]
mod analysis;
mod engine;
mod format;
mod graph;
mod mechanism;
mod privacy;
#[cfg(test)]
mod testing;
pub use engine::{Admission, Clock, Engine, Placement, Stream, record_key};
pub use graph::{Event, Rejection, Time};
pub use mechanism::{
    Guarantee, Header, OneOffError, PrivateGraph, Release, ReleaseKind, ReleasedEdge,
    ReleasedVertex,
};
pub use privacy::{ContributorBounds, Key, Mechanism, Privacy, SettingError, Threshold};
