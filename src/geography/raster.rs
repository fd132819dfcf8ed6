//! The zone of each square of a grid. A square that no border touches has one answer for all of its
//! points, so most points need no search. That answer takes one read of memory.

use std::ops::Range;
use std::sync::Mutex;

use geo::{Coord, Line};

use super::grid::{Grid, WORD_SQUARES};
use super::polygon_tree::PolygonTree;

/// In squares. A border counts as touching what it comes this near to.
const MARGIN: f64 = 1e-4;
/// The borders in so many rows stay in the processor's cache while those rows are worked out.
const BAND_ROWS: usize = 64;

const WORD_RUNS: usize = 4;
/// Any other value is a zone.
const NO_ZONE: u16 = u16::MAX;

pub(super) struct Raster {
    grid: Grid,
    words: Vec<Word>,
}

/// What the raster knows of a point.
pub(super) enum Lookup {
    Settled(Option<u32>),
    NearBorder,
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
                        let rows = first_row..first_row + words.len() / grid.words_a_row;
                        Band { grid, rows, words }.work_out(polygons);
                    }
                });
            }
        });
        Self { grid, words }
    }

    #[inline(always)]
    pub fn look_up(&self, point: Coord) -> Lookup {
        let Some((position, square)) = self.grid.square_at(point) else {
            return Lookup::Settled(None);
        };
        let word = self.words[position];
        if (word.touched >> square) & 1 == 1 {
            return Lookup::NearBorder;
        }
        Lookup::Settled(word.zone_of(square))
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

/// A bit for each of some squares in a row, the westernmost lowest.
#[derive(Clone, Copy, Default)]
struct Word {
    /// These need a search. A run counts as touched too if `zones` has no room for its zone.
    touched: u64,
    /// The zone of each *run*: some untouched squares that are side by side.
    zones: [u16; WORD_RUNS],
}

impl Word {
    /// The first square of each run.
    #[inline]
    fn run_starts(self) -> u64 {
        !self.touched & (self.touched << 1 | 1)
    }

    /// The square is untouched.
    #[inline]
    fn zone_of(self, square: u32) -> Option<u32> {
        let starts_so_far = self.run_starts() << (u64::BITS - 1 - square);
        let zone = self.zones[starts_so_far.count_ones() as usize - 1];
        (zone != NO_ZONE).then_some(zone.into())
    }
}

/// Some whole rows, which are worked out apart from all others.
struct Band<'a> {
    grid: Grid,
    rows: Range<usize>,
    words: &'a mut [Word],
}

impl Band<'_> {
    fn work_out(mut self, polygons: &PolygonTree) {
        // A row to spare on each side is more than the margin and any rounding.
        let south = self.grid.in_degrees(0.0, self.rows.start as f64 - 1.0).y;
        let north = self.grid.in_degrees(0.0, self.rows.end as f64 + 1.0).y;
        let segments = polygons.segments_near(south..=north);
        segments.for_each(|segment| self.mark_touched(segment));

        for position in 0..self.words.len() {
            self.add_runs(position, polygons);
        }
    }

    fn mark_touched(&mut self, segment: Line) {
        let start = self.grid.in_squares(segment.start);
        let end = self.grid.in_squares(segment.end);
        let span = end - start;
        let x_at = |y: f64| start.x + span.x * ((y - start.y) / span.y).clamp(0.0, 1.0);

        let rows = reach(start.y, end.y);
        for row in rows.start.max(self.rows.start)..rows.end.min(self.rows.end) {
            let south = f64::from(row as u32);
            let columns = if span.y == 0.0 {
                reach(start.x, end.x)
            } else {
                reach(x_at(south - MARGIN), x_at(south + 1.0 + MARGIN))
            };
            let words = &mut self.words[(row - self.rows.start) * self.grid.words_a_row..];
            for column in columns {
                words[column / WORD_SQUARES].touched |= 1 << (column % WORD_SQUARES);
            }
        }
    }

    /// Finds the zones of a word's runs. Those of all earlier words are known.
    fn add_runs(&mut self, position: usize, polygons: &PolygonTree) {
        let mut word = self.words[position];
        let mut runs = 0;
        let mut starts = word.run_starts();
        while starts != 0 && runs < WORD_RUNS {
            let start = starts.trailing_zeros();
            starts &= starts - 1;
            let length = (!word.touched >> start).trailing_ones();
            let run = u64::MAX >> (u64::BITS - length) << start;

            let zone = self.zone_of_run(position, run, polygons);
            if zone.is_some_and(|zone| zone >= NO_ZONE.into()) {
                word.touched |= run;
                continue;
            }
            word.zones[runs] = zone.map_or(NO_ZONE, |zone| zone as u16);
            runs += 1;
        }

        let from_next_run_on = u64::MAX.unbounded_shl(starts.trailing_zeros());
        word.touched |= from_next_run_on;
        self.words[position] = word;
    }

    /// Untouched squares that meet are in one zone, so most runs need no search.
    fn zone_of_run(&self, position: usize, run: u64, polygons: &PolygonTree) -> Option<u32> {
        let words_a_row = self.grid.words_a_row;
        if let Some(position_below) = position.checked_sub(words_a_row) {
            let below = self.words[position_below];
            let shared = run & !below.touched;
            if shared != 0 {
                return below.zone_of(shared.trailing_zeros());
            }
        }

        let row = self.rows.start + position / words_a_row;
        let column = position % words_a_row * WORD_SQUARES + run.trailing_zeros() as usize;
        polygons.search(self.grid.in_degrees(column as f64 + 0.5, row as f64 + 0.5))
    }
}

/// The rows or the columns that are touched on the way from one to the other.
#[inline]
fn reach(from: f64, to: f64) -> Range<usize> {
    let first = (from.min(to) - MARGIN) as u32;
    let last = (from.max(to) + MARGIN) as u32;
    first as usize..last as usize + 1
}
