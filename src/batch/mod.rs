//! What runs on a finite table of events, for the command line and the Python package: one release,
//! a replay and an evaluation.
//!
//! Each has a file or folder of its own name, and takes a [`Job`]. They share `input.rs`, which
//! reads the events, and `warnings.rs`.

mod evaluate;
mod finish;
mod input;
mod losses;
mod release;
mod replay;
mod reporter;
mod spending;
pub(crate) mod warnings;

pub(crate) use evaluate::Evaluation;
pub(crate) use finish::Finish;
#[cfg(feature = "python")]
pub(crate) use input::ReadOptions;
pub(crate) use input::{Input, Job, Needs};
pub(crate) use release::{WalkOptions, release};
pub(crate) use replay::{Emit, replay};
pub(crate) use reporter::Reporter;
