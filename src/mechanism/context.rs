//! What every mechanism reads.

use super::category_groups::CategoryGroups;
use super::public_lists::Grouping;
use crate::graph::{Grid, Labels};
use crate::privacy::Noise;

/// The parts of a shard that a mechanism reads but does not change.
pub(crate) struct Context {
    pub labels: Labels,
    pub noise: Noise,
    pub grid: Grid,
    pub directed: bool,
    /// Whether each label is spelt with its category.
    pub has_categories: bool,
    /// `None` without groups, and with categories.
    pub grouping: Option<Grouping>,
    /// Set with both.
    pub category_groups: Option<CategoryGroups>,
}
