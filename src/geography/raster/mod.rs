//! The zone of each square of a grid. A square that no border touches has one answer for all of its
//! points, so most points need no search. That answer takes one read of memory.
//!
//! `grid.rs` says where the squares are, `word.rs` packs their answers, and `band.rs` works those out.

mod band;
mod grid;
mod word;

use geo::Coord;

use super::parallel::map_in_parallel;
use super::polygon_tree::PolygonTree;
use band::Band;
use grid::{Grid, Square};
use word::{WORD_SQUARES, Word};

/// The borders in so many rows stay in the processor's cache while those rows are worked out.
const BAND_ROWS: usize = 128;

pub(super) struct Raster {
    grid: Grid,
    /// The words of each band, row after row.
    bands: Vec<Vec<Word>>,
}

impl Raster {
    pub fn of(polygons: &PolygonTree) -> Self {
        let grid = Grid::over(polygons.bounds(), polygons.polygon_count());
        let bands = map_in_parallel((0..grid.rows).step_by(BAND_ROWS), |first_row| {
            let rows = first_row..grid.rows.min(first_row + BAND_ROWS);
            Band::work_out(grid, polygons, rows)
        });
        Self { grid, bands }
    }

    /// It gives just what a search of the `polygons` would, which are those it was made of.
    #[inline]
    pub fn zone_at(&self, point: Coord, polygons: &PolygonTree) -> Option<u32> {
        let square = self.grid.square_at(point)?;
        let answer = self.word_of(square).answer_at(square.column % u64::BITS);
        answer.zone_or_else(|| polygons.search(point))
    }

    /// Brings what these points need into the processor's cache. With no branch on what is read, their
    /// waits overlap.
    #[inline]
    pub fn prefetch(&self, points: impl Iterator<Item = Coord>) {
        let squares = points.filter_map(|point| self.grid.square_at(point));
        let read = squares.map(|square| self.word_of(square).touched);
        std::hint::black_box(read.fold(0, u64::wrapping_add));
    }

    #[inline(always)]
    fn word_of(&self, Square { row, column }: Square) -> &Word {
        let band = &self.bands[row as usize / BAND_ROWS];
        let row_start = row as usize % BAND_ROWS * self.grid.words_a_row;
        &band[row_start + column as usize / WORD_SQUARES]
    }
}
