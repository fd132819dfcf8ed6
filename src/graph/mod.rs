//! Events, labels, grid weights and sorted sparse sums. Everything here is exact, and so private.
//!
//! An [`Event`]'s labels become ids (`interner.rs`), its edge becomes a [`Counter`], and its weight
//! becomes whole steps of the [`Grid`]. An [`Accumulator`] adds up a round's events into [`Sums`],
//! which is what a mechanism reads. Start at `sums.rs`.
//!
//! A new kind of counter goes in `counter.rs`, and is derived from edges as in `strengths.rs`. A
//! new reason to reject an event goes in `event.rs`.

mod accumulator;
mod attribute_list;
mod attributes;
mod category;
mod counter;
mod dense;
mod event;
mod grid;
mod interner;
mod label;
mod label_table;
mod renumbering;
mod run;
mod schedule;
mod sort;
mod strengths;
mod sum_list;
mod sums;
mod time;
mod zone;

pub(crate) use accumulator::{Accumulator, Contribution, RoundInput};
pub(crate) use attribute_list::AttributeList;
pub use attributes::Attributes;
pub use category::Category;
pub(crate) use category::{CategoryLabel, CategorySpeller, LabelKind};
pub(crate) use counter::{Counter, CounterKind, MAX_LEVELS, MAX_MEASURES};
pub use event::{Event, Rejection};
pub(crate) use grid::{Grid, GridWeight, NEIGHBOUR_STEPS, STEPS_PER_SENSITIVITY, Weights};
pub(crate) use interner::Interner;
pub(crate) use label::{LabelId, Labels, is_plain, normalize};
pub(crate) use renumbering::{IdMap, Renumbering, UsedLabels};
pub(crate) use schedule::{Length, Schedule};
pub(crate) use sort::sort_by_counter;
pub(crate) use strengths::strengths_of;
pub(crate) use sum_list::SumList;
pub(crate) use sums::Sums;
pub use time::Time;
pub(crate) use zone::{LocalTime, OffsetChange, Zone};
