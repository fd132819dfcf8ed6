//! A grid over all the zones. A square that no border touches has one answer for all of its points,
//! so most points need no search. That answer takes one read of memory.

use geo::{Coord, Line, Rect, coord};

const MAX_SQUARES: usize = 1 << 24;
/// In degrees. It keeps a square far wider than the rounding of a coordinate.
const MIN_EXTENT: f64 = 0.01;
/// In squares. A border counts as touching what it comes this near to.
const MARGIN: f64 = 1e-4;

const WORD_SQUARES: usize = u64::BITS as usize;
const WORD_RUNS: usize = 4;
/// Any other value is a zone.
const NO_ZONE: u16 = u16::MAX;

pub(super) struct Raster {
    origin: Coord,
    squares_per_degree: f64,
    words_a_row: usize,
    rows: usize,
    /// Row after row.
    words: Vec<Word>,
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

/// What the grid knows of a point.
pub(super) enum Lookup {
    Settled(Option<u32>),
    NearBorder,
}

impl Raster {
    /// `bounds` holds all the `borders`. It must be filled before it is used.
    pub fn touched_by(borders: impl Iterator<Item = Line>, bounds: Rect, squares: usize) -> Self {
        let width = bounds.width().max(MIN_EXTENT);
        let height = bounds.height().max(MIN_EXTENT);
        let squares_per_degree = (squares.min(MAX_SQUARES) as f64 / (width * height)).sqrt();
        let words_a_row = ((width * squares_per_degree) as usize + 2).div_ceil(WORD_SQUARES);
        let rows = (height * squares_per_degree) as usize + 2;
        let mut raster = Self {
            origin: bounds.min(),
            squares_per_degree,
            words_a_row,
            rows,
            words: vec![Word::default(); words_a_row * rows],
        };

        borders.for_each(|line| raster.mark_touched(line));
        raster
    }

    /// `search` gives the zone of any point.
    pub fn fill(&mut self, search: impl Fn(Coord) -> Option<u32>) {
        for position in 0..self.words.len() {
            self.add_runs(position, &search);
        }
    }

    #[inline(always)]
    pub fn look_up(&self, point: Coord) -> Lookup {
        let Some((word, square)) = self.square_at(point) else {
            return Lookup::Settled(None);
        };
        if (word.touched >> square) & 1 == 1 {
            return Lookup::NearBorder;
        }
        Lookup::Settled(word.zone_of(square))
    }

    /// Brings what these points need into the processor's cache. With no branch on what is read, their
    /// waits overlap.
    #[inline]
    pub fn prefetch(&self, [first, second]: [Coord; 2]) {
        std::hint::black_box((self.square_at(first), self.square_at(second)));
    }

    /// Its word, and its place in that. `None` off the grid.
    #[inline(always)]
    fn square_at(&self, point: Coord) -> Option<(Word, u32)> {
        let Coord { x, y } = self.in_squares(point);
        let columns = (self.words_a_row * WORD_SQUARES) as u32;
        if !(0.0..columns.into()).contains(&x) || !(0.0..f64::from(self.rows as u32)).contains(&y) {
            return None;
        }
        let column = x as u32;
        let position = y as u32 as usize * self.words_a_row + (column / u64::BITS) as usize;
        Some((self.words[position], column % u64::BITS))
    }

    #[inline]
    fn in_squares(&self, point: Coord) -> Coord {
        (point - self.origin) * self.squares_per_degree
    }

    /// Marks the box around each piece of the line, of which none is longer than a square.
    fn mark_touched(&mut self, line: Line) {
        let start = self.in_squares(line.start);
        let span = self.in_squares(line.end) - start;
        let pieces = span.x.abs().max(span.y.abs()) as u32 + 1;
        let step = span / f64::from(pieces);
        let reach = |a: f64, b: f64| {
            (a.min(b) - MARGIN) as u32 as usize..(a.max(b) + MARGIN) as u32 as usize + 1
        };

        for piece in 0..pieces {
            let from = start + step * f64::from(piece);
            let to = from + step;
            for row in reach(from.y, to.y) {
                for column in reach(from.x, to.x) {
                    self.words[row * self.words_a_row + column / WORD_SQUARES].touched |=
                        1 << (column % WORD_SQUARES);
                }
            }
        }
    }

    /// Finds the zones of a word's runs. Those of all earlier words are known.
    fn add_runs(&mut self, position: usize, search: impl Fn(Coord) -> Option<u32>) {
        let mut word = self.words[position];
        let mut runs = 0;
        let mut starts = word.run_starts();
        while starts != 0 && runs < WORD_RUNS {
            let start = starts.trailing_zeros();
            starts &= starts - 1;
            let length = (!word.touched >> start).trailing_ones();
            let run = u64::MAX >> (u64::BITS - length) << start;

            let zone = self.zone_of_run(position, run, &search);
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
    fn zone_of_run(
        &self,
        position: usize,
        run: u64,
        search: impl Fn(Coord) -> Option<u32>,
    ) -> Option<u32> {
        if let Some(position_below) = position.checked_sub(self.words_a_row) {
            let below = self.words[position_below];
            let shared = run & !below.touched;
            if shared != 0 {
                return below.zone_of(shared.trailing_zeros());
            }
        }

        let row = position / self.words_a_row;
        let column = position % self.words_a_row * WORD_SQUARES + run.trailing_zeros() as usize;
        let centre = coord! { x: column as f64 + 0.5, y: row as f64 + 0.5 };
        search(centre / self.squares_per_degree + self.origin)
    }
}
