//! Cells of the H3 grid, which are labelled by their usual text.

use geo::Coord;
use h3o::{CellIndex, LatLng, Resolution};

/// A cell's text is its index in this many hexadecimal digits, in lower case.
const CELL_TEXT_BYTES: usize = 15;

/// The cell that has just this text.
pub(crate) fn cell_named(label: &str) -> Option<CellIndex> {
    let is_digit = |byte: u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    if label.len() != CELL_TEXT_BYTES || !label.bytes().all(is_digit) {
        return None;
    }
    label.parse().ok()
}

/// The point must be on earth.
pub(crate) fn cell_at(point: Coord, resolution: Resolution) -> CellIndex {
    LatLng::new(point.y, point.x)
        .expect("the point is finite")
        .to_cell(resolution)
}

/// `None` past 15.
pub(crate) fn resolution(number: u32) -> Option<Resolution> {
    u8::try_from(number).ok()?.try_into().ok()
}

/// Puts the cells of one resolution in the groups that are their ancestors at a coarser one.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Coarsening {
    pub of_vertices: Resolution,
    pub of_groups: Resolution,
}

impl Coarsening {
    /// `None` unless both are resolutions, and the groups' is the coarser.
    pub fn new(of_vertices: u32, of_groups: u32) -> Option<Self> {
        let coarsening = Self {
            of_vertices: resolution(of_vertices)?,
            of_groups: resolution(of_groups)?,
        };
        (of_groups < of_vertices).then_some(coarsening)
    }

    /// It is empty for a label that is no cell of the vertices' resolution.
    pub fn group_of(self, label: &str) -> String {
        let cell = cell_named(label).filter(|cell| cell.resolution() == self.of_vertices);
        let ancestor = cell.and_then(|cell| cell.parent(self.of_groups));
        ancestor.map(|cell| cell.to_string()).unwrap_or_default()
    }
}
