//! A grid over all the zones. A square that no border touches has one answer for all of its points,
//! so most points need no search.

use geo::{Coord, Line, Rect, coord};

const MAX_SQUARES: usize = 1 << 22;
/// In degrees. It keeps a square far wider than the rounding of a coordinate.
const MIN_EXTENT: f64 = 0.01;
/// In squares. A border counts as touching what it comes this near to.
const MARGIN: f64 = 1e-4;

/// Any other value is a zone.
const NO_ZONE: u32 = u32::MAX;
const TOUCHED: u32 = u32::MAX - 1;

pub(super) struct Raster {
    origin: Coord,
    squares_per_degree: f64,
    columns: usize,
    rows: usize,
    /// Row after row.
    squares: Vec<u32>,
}

/// What the grid knows of a point.
pub(super) enum Lookup {
    Settled(Option<u32>),
    NearBorder,
}

impl Raster {
    /// `bounds` holds all the `borders`, and `search` gives the zone of any point.
    pub fn new(
        bounds: Rect,
        squares: usize,
        borders: impl Iterator<Item = Line>,
        search: impl Fn(Coord) -> Option<u32>,
    ) -> Self {
        let width = bounds.width().max(MIN_EXTENT);
        let height = bounds.height().max(MIN_EXTENT);
        let squares_per_degree = (squares.min(MAX_SQUARES) as f64 / (width * height)).sqrt();
        let columns = (width * squares_per_degree) as usize + 2;
        let rows = (height * squares_per_degree) as usize + 2;

        let mut raster = Self {
            origin: bounds.min(),
            squares_per_degree,
            columns,
            rows,
            squares: vec![NO_ZONE; columns * rows],
        };
        for line in borders {
            raster.mark_touched(line);
        }
        for row in 0..rows {
            raster.fill_row(row, &search);
        }
        raster
    }

    #[inline]
    pub fn look_up(&self, point: Coord) -> Lookup {
        let Coord { x, y } = self.in_squares(point);
        let is_covered =
            (0.0..self.columns as f64).contains(&x) && (0.0..self.rows as f64).contains(&y);
        if !is_covered {
            return Lookup::Settled(None);
        }
        match self.squares[y as usize * self.columns + x as usize] {
            TOUCHED => Lookup::NearBorder,
            NO_ZONE => Lookup::Settled(None),
            zone => Lookup::Settled(Some(zone)),
        }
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
        let reach = |a: f64, b: f64| (a.min(b) - MARGIN) as usize..=(a.max(b) + MARGIN) as usize;

        for piece in 0..pieces {
            let from = start + step * f64::from(piece);
            let to = from + step;
            for row in reach(from.y, to.y) {
                self.squares[row * self.columns..][reach(from.x, to.x)].fill(TOUCHED);
            }
        }
    }

    /// Untouched squares that are side by side are in one zone, so most runs of them need no search.
    fn fill_row(&mut self, row: usize, search: impl Fn(Coord) -> Option<u32>) {
        let (earlier_rows, later_rows) = self.squares.split_at_mut(row * self.columns);
        let row_below = &earlier_rows[earlier_rows.len().saturating_sub(self.columns)..];
        let mut column = 0;
        for run in later_rows[..self.columns].split_mut(|&square| square == TOUCHED) {
            let below = row_below
                .get(column..column + run.len())
                .unwrap_or_default();
            let centre = coord! { x: column as f64 + 0.5, y: row as f64 + 0.5 }
                / self.squares_per_degree
                + self.origin;
            if !run.is_empty() {
                let known = below.iter().copied().find(|&square| square != TOUCHED);
                run.fill(known.or_else(|| search(centre)).unwrap_or(NO_ZONE));
            }
            column += run.len() + 1;
        }
    }
}
