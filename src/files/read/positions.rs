//! The public table of each vertex's latitude and longitude.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use geo::Coord;
use hashbrown::HashMap;

use super::VertexTable;
use crate::display::words::count;
use crate::files::unpack::name_of;
use crate::geography::is_on_earth;
use crate::message::values::{is_missing, read_degrees};

/// The usual names of the two columns, best first.
const COLUMNS: [&str; 2] = [
    "latitude|lat|stop_lat|y",
    "longitude|lon|long|lng|stop_lon|x",
];

#[derive(Default)]
pub(crate) struct Positions {
    pub by_vertex: HashMap<String, Coord>,
    /// What the reader had to assume.
    pub notes: Vec<String>,
}

impl Positions {
    /// A vertex that has moved is where its last row says. A row with no position, or with (0, 0), is
    /// passed over.
    pub fn read(path: &Path, vertex_column: Option<&str>) -> Result<Self> {
        let table = VertexTable::read(path, vertex_column, &COLUMNS.map(String::from))
            .context("cannot read positions")?;
        let mut positions = Self {
            by_vertex: HashMap::new(),
            notes: table.notes,
        };
        let mut moved = BTreeSet::new();
        for (vertex, cells) in &table.rows {
            let point = Coord {
                x: read_degrees(&cells[1]),
                y: read_degrees(&cells[0]),
            };
            if cells.iter().all(|cell| is_missing(cell)) || point == Coord::zero() {
                continue;
            }
            ensure!(
                is_on_earth(point),
                "cannot read positions: {}: {vertex:?} is at {:?}, {:?}, which is no latitude and longitude in degrees; \
                 they may be swapped, or in a projection",
                name_of(path),
                cells[0],
                cells[1]
            );
            if positions
                .by_vertex
                .insert(vertex.clone(), point)
                .is_some_and(|earlier| earlier != point)
            {
                moved.insert(vertex);
            }
        }

        if let Some(first) = moved.first() {
            positions.notes.push(format!(
                "{}: the last row gives the position where there are several, as for {first:?} ({} in all)",
                name_of(path), count(moved.len() as u64, "label")));
        }
        Ok(positions)
    }
}
