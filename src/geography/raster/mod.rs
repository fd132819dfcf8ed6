//! The zone of each square of a grid. A square that no border touches has one answer for all of its
//! points, so most points need no search. That answer takes one read of memory.
//!
//! `grid.rs` says where the squares are, `word.rs` packs their answers, and `band.rs` works those out.

mod band;
mod grid;
mod word;

use std::sync::Mutex;

use geo::Coord;

use super::polygon_tree::PolygonTree;
use band::Band;
use grid::Grid;
use word::Word;

/// The borders in so many rows stay in the processor's cache while those rows are worked out.
const BAND_ROWS: usize = 128;

pub(super) struct Raster {
    grid: Grid,
    words: Vec<Word>,
}

impl Raster {
    /// It uses every core.
    pub fn of(polygons: &PolygonTree) -> Self {
        let grid = Grid::over(polygons.bounds(), polygons.polygon_count());
        let mut words = vec![Word::default(); grid.words_a_row * grid.rows];

        let bands = words.chunks_mut(BAND_ROWS * grid.words_a_row);
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = cores.min(bands.len());
        let bands = Mutex::new((0..).step_by(BAND_ROWS).zip(bands));
        let next_band = || bands.lock().expect("taking a band does not panic").next();
        std::thread::scope(|scope| {
            for _ in 0..threads {
                scope.spawn(|| {
                    while let Some((first_row, words)) = next_band() {
                        Band::new(grid, polygons, first_row, words).work_out();
                    }
                });
            }
        });
        Self { grid, words }
    }

    /// It gives just what a search of the `polygons` would, which are those it was made of.
    #[inline]
    pub fn zone_at(&self, point: Coord, polygons: &PolygonTree) -> Option<u32> {
        let (position, square) = self.grid.square_at(point)?;
        let answer = self.words[position].answer_at(square);
        answer.zone_or_else(|| polygons.search(point))
    }

    /// Brings what these points need into the processor's cache. With no branch on what is read, their
    /// waits overlap.
    #[inline]
    pub fn prefetch(&self, points: impl Iterator<Item = Coord>) {
        let squares = points.filter_map(|point| self.grid.square_at(point));
        let read = squares.map(|(position, _)| self.words[position].touched);
        std::hint::black_box(read.fold(0, u64::wrapping_add));
    }
}
