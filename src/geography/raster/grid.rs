//! Equal squares over all the zones.

use geo::{Coord, Rect, coord};

use super::word::WORD_SQUARES;

/// With this many, about nineteen points in twenty are in a square that no border touches.
const SQUARES_PER_POLYGON: usize = 7000;
/// They take 16 MiB.
const MAX_SQUARES: usize = 1 << 26;
/// In degrees. It keeps a square far wider than the rounding of a coordinate.
const MIN_EXTENT: f64 = 0.01;

/// Rows count from the south, and columns from the west.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    origin: Coord,
    squares_per_degree: f64,
    pub words_a_row: usize,
    pub rows: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Square {
    pub row: u32,
    pub column: u32,
}

impl Grid {
    pub fn over(bounds: Rect, polygon_count: usize) -> Self {
        let width = bounds.width().max(MIN_EXTENT);
        let height = bounds.height().max(MIN_EXTENT);
        let squares = MAX_SQUARES.min(SQUARES_PER_POLYGON * (polygon_count + 1));
        let squares_per_degree = (squares as f64 / (width * height)).sqrt();
        Self {
            origin: bounds.min(),
            squares_per_degree,
            words_a_row: ((width * squares_per_degree) as usize + 2).div_ceil(WORD_SQUARES),
            rows: (height * squares_per_degree) as usize + 2,
        }
    }

    /// `None` off the grid.
    #[inline(always)]
    pub fn square_at(&self, point: Coord) -> Option<Square> {
        let Coord { x, y } = self.in_squares(point);
        let columns = (self.words_a_row * WORD_SQUARES) as u32;
        if !(0.0..columns.into()).contains(&x) || !(0.0..f64::from(self.rows as u32)).contains(&y) {
            return None;
        }
        Some(Square {
            row: y as u32,
            column: x as u32,
        })
    }

    #[inline]
    pub fn in_squares(&self, point: Coord) -> Coord {
        (point - self.origin) * self.squares_per_degree
    }

    pub fn in_degrees(&self, column: f64, row: f64) -> Coord {
        self.origin + coord! { x: column, y: row } / self.squares_per_degree
    }
}
