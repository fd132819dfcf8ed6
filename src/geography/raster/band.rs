//! Works out some whole rows of the raster, apart from all others. It marks the squares that borders
//! touch, and then finds the zones of the runs between them.

use std::ops::Range;

use geo::Line;

use super::grid::Grid;
use super::word::{Answer, WORD_SQUARES, Word};
use crate::geography::polygon_tree::PolygonTree;

/// In squares. A border counts as touching what it comes this near to.
const MARGIN: f64 = 1e-4;
/// On the way north, one row in this many is searched.
const ROWS_A_SEARCH: usize = 16;

pub(super) struct Band<'a> {
    grid: Grid,
    polygons: &'a PolygonTree,
    rows: Range<usize>,
    words: Vec<Word>,
}

impl<'a> Band<'a> {
    /// The words of these rows.
    pub fn work_out(grid: Grid, polygons: &'a PolygonTree, rows: Range<usize>) -> Vec<Word> {
        let words = vec![Word::default(); rows.len() * grid.words_a_row];
        let mut band = Self {
            grid,
            polygons,
            rows,
            words,
        };
        band.mark_borders();
        band.words.iter_mut().for_each(Word::keep_longest_runs);
        band.settle_runs();
        band.words
    }

    fn mark_borders(&mut self) {
        // A row to spare on each side is more than the margin and any rounding.
        let south = self.grid.in_degrees(0.0, self.rows.start as f64 - 1.0).y;
        let north = self.grid.in_degrees(0.0, self.rows.end as f64 + 1.0).y;
        let segments = self.polygons.segments_near(south..=north);
        segments.for_each(|segment| self.mark_segment(segment));
    }

    #[inline]
    fn mark_segment(&mut self, segment: Line) {
        let start = self.grid.in_squares(segment.start);
        let end = self.grid.in_squares(segment.end);
        let span = end - start;
        let x_a_row = span.x / span.y;
        let [west, east] = in_order(start.x, end.x);
        let x_at = |y: f64| (start.x + x_a_row * (y - start.y)).clamp(west, east);
        let is_level = span.y.abs() < MARGIN;

        let rows = reach(start.y, end.y);
        for row in rows.start.max(self.rows.start)..rows.end.min(self.rows.end) {
            let south = f64::from(row as u32);
            let columns = if is_level {
                reach(west, east)
            } else {
                reach(x_at(south - MARGIN), x_at(south + (1.0 + MARGIN)))
            };
            self.mark_squares(row, columns);
        }
    }

    #[inline]
    fn mark_squares(&mut self, row: usize, columns: Range<usize>) {
        let words = &mut self.words[(row - self.rows.start) * self.grid.words_a_row..];
        let mut column = columns.start;
        while column < columns.end {
            let first = column % WORD_SQUARES;
            let count = (columns.end - column).min(WORD_SQUARES - first);
            words[column / WORD_SQUARES].touched |= u64::MAX >> (WORD_SQUARES - count) << first;
            column += count;
        }
    }

    /// Untouched squares that meet are in one zone. So the answers of a few searches spread north and
    /// then south, and only what they do not reach needs a search of its own.
    fn settle_runs(&mut self) {
        let words_a_row = self.grid.words_a_row;
        let mut unsettled = Vec::new();
        for position in 0..self.words.len() {
            if let Some(below) = position.checked_sub(words_a_row) {
                self.settle_by_neighbour(position, self.words[below]);
            }
            if self.words[position].is_settled() {
                continue;
            }
            if (position / words_a_row).is_multiple_of(ROWS_A_SEARCH) {
                self.settle_by_search(position);
            } else {
                unsettled.push(position);
            }
        }

        for position in unsettled.into_iter().rev() {
            if let Some(&above) = self.words.get(position + words_a_row) {
                self.settle_by_neighbour(position, above);
            }
            self.settle_by_search(position);
        }
    }

    fn settle_by_neighbour(&mut self, position: usize, neighbour: Word) {
        self.words[position].settle(|run| neighbour.answer_among(run));
    }

    fn settle_by_search(&mut self, position: usize) {
        let row = self.rows.start + position / self.grid.words_a_row;
        let first_column = position % self.grid.words_a_row * WORD_SQUARES;
        self.words[position].settle(|run| {
            let column = first_column + run.trailing_zeros() as usize;
            let centre = self.grid.in_degrees(column as f64 + 0.5, row as f64 + 0.5);
            Answer::of(self.polygons.search(centre))
        });
    }
}

/// The rows or the columns that are touched on the way from one to the other.
#[inline]
fn reach(from: f64, to: f64) -> Range<usize> {
    let [low, high] = in_order(from, to);
    let first = (low - MARGIN) as u32;
    let last = (high + MARGIN) as u32;
    first as usize..last as usize + 1
}

/// It is quicker than `min` and `max`, which allow for NaN.
#[inline]
fn in_order(a: f64, b: f64) -> [f64; 2] {
    let low = if a < b { a } else { b };
    let high = if a > b { a } else { b };
    [low, high]
}
