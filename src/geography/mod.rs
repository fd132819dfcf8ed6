//! Cells, zones and positions. All of it is public: it follows from the settings, and from no event.
//!
//! Start at [`Places`], which says what a vertex is where events have coordinates. `cell.rs` has the
//! H3 grid's cells as labels, and `zones.rs` has named polygons. A point's zone comes from `raster/`,
//! or near a border from `polygon_tree.rs`. `atlas.rs` goes the other way for readers, from a label to
//! its place.
//!
//! A coordinate is a longitude `x` and a latitude `y`, in degrees. Borders are straight lines in
//! those, as in GeoJSON.

mod antimeridian;
mod atlas;
mod border;
mod cell;
mod parallel;
mod polygon_tree;
mod raster;
mod zones;

use std::sync::Arc;

use geo::Coord;
use h3o::Resolution;

pub(crate) use antimeridian::line_between;
pub(crate) use atlas::Atlas;
pub(crate) use border::rings_of;
pub(crate) use cell::{Coarsening, cell_at, cell_named, resolution};
pub(crate) use parallel::{map_in_parallel, threads_of_machine};
pub(crate) use zones::{OUTSIDE, ZoneMap};

/// What the vertices are, where an event's ends are coordinates.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Places {
    Cells(Resolution),
    Zones(Arc<ZoneMap>),
}

/// It is false for NaN.
#[inline]
pub(crate) fn is_on_earth(point: Coord) -> bool {
    point.x.abs() <= 180.0 && point.y.abs() <= 90.0
}

#[cfg(test)]
mod tests;
