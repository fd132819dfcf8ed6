//! Turns a stream of edge events into a differentially private weighted graph, released every round
//! under one privacy budget for ever.
//!
//! - [`Engine`] runs a [`Stream`] in memory: push [`Event`]s, close rounds, take [`Release`]s,
//!   and save it to go on after a restart.
//! - [`PrivateGraph`] makes one release of a static graph.
//! - [`Assembler`] reads an output topic's records into whole [`Snapshot`]s, whose [`Graph`]
//!   answers queries with standard errors.
//!
//! The default feature `cli` builds the daemon and the command line. Without it the library needs
//! neither Kafka nor tokio. The other default, `vendored-openssl`, compiles OpenSSL for them.
//!
//! The tree and the filter follow Liu, Upadhyay and Zou, *Almost linear time differentially private
//! release of synthetic graphs*.

#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unused_imports, reason = "they serve the daemon")
)]

// Each of these uses only those above it, which `layering.rs` tests.
mod graph;

mod geography;

mod privacy;

mod mechanism;

mod engine;

mod message;

mod reader;

#[cfg(feature = "files")]
mod display;

#[cfg(feature = "files")]
mod answers;

#[cfg(feature = "files")]
mod files;

#[cfg(feature = "files")]
mod evaluation;

#[cfg(feature = "cli")]
mod kafka;

#[cfg(feature = "cli")]
mod monitor;

#[cfg(feature = "cli")]
mod daemon;

#[cfg(feature = "cli")]
mod serve;

#[cfg(feature = "files")]
mod settings;

#[cfg(feature = "files")]
mod batch;

#[cfg(feature = "cli")]
mod cli;

#[cfg(feature = "python")]
mod python;

#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(test)]
mod layering;
#[cfg(test)]
mod testing;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run_command_line;
pub use engine::{
    Admission, Calendar, Clock, Engine, Placement, RestoreError, Stream, contributor_key,
    record_key,
};
pub use graph::{Attributes, Category, Event, Rejection, Time};
pub use mechanism::{
    Guarantee, Header, LevelHeader, Mean, OneOffError, PrivateGraph, Release, ReleaseKind,
    ReleasedEdge, ReleasedVertex,
};
pub use message::{Encoding, ReadError};
pub use privacy::{
    ContributorBounds, Key, Level, Measure, Mechanism, Privacy, SettingError, Threshold,
};
pub use reader::{Assembler, Cut, Edge, Estimate, Graph, Period, Snapshot, Vertex};
