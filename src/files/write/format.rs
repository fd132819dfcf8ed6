//! The formats in which releases are saved, and the extensions that stand for them.

use std::path::Path;

use super::geojson::LABEL_KEY;
use crate::privacy::{SettingError, ensure_setting};

/// Formats that are not written. A file under such a name would not be what it says.
#[rustfmt::skip]
const OTHER_FORMATS: &[&str] = &[
    // Graphs.
    "gexf", "gml", "net", "paj", "dot", "gv", "gdf", "graphson", "cx",
    // Maps.
    "geojsonl", "geojsons", "topojson", "shp", "shx", "dbf", "gpkg", "gdb", "kml", "kmz",
    "gpx", "fgb", "geoparquet", "mbtiles", "pmtiles", "osm", "pbf",
    // Tables and databases.
    "tsv", "xls", "xlsx", "xlsm", "xlsb", "ods", "avro", "orc", "arrow", "feather", "ipc", "pb", "db",
    "sqlite", "sqlite3", "duckdb", "sql",
    // Other programs' own files.
    "npy", "npz", "pkl", "pickle", "h5", "hdf5", "nc", "mat", "rds", "rdata", "dta", "sav",
    "sas7bdat",
    // Documents and pictures.
    "xml", "yaml", "yml", "toml", "html", "htm", "md", "docx", "pdf", "png", "jpg", "jpeg", "svg",
];

/// A format in which releases are saved.
// The variants' comments are the help of `--format`.
#[derive(Clone, Copy, Debug, Eq, PartialEq, clap::ValueEnum)]
pub(crate) enum Format {
    /// One whole snapshot a line, with its guarantee, strengths and standard errors
    Jsonl,
    /// One edge a row
    Csv,
    /// One edge a row, with the guarantee in its metadata
    Parquet,
    /// One graph, with its guarantee, strengths and standard errors
    Graphml,
    /// One Matrix Market matrix, with the labels in comments
    Mtx,
    /// A line for each edge and a point or polygon for each vertex, from --positions, --zones or cells
    Geojson,
}

impl Format {
    /// The format that a path's extension stands for, before any `.gz`. One that stands for no
    /// format at all, like `.txt`, gets CSV.
    pub fn of_path(path: &Path) -> Result<Self, SettingError> {
        let mut extension = extension_of(path);
        if extension == "gz" {
            extension = extension_of(&path.with_extension(""));
        }
        ensure_setting!(
            !OTHER_FORMATS.contains(&extension.as_str()),
            "hushgraph does not write .{extension} files; give --output a name that ends in .csv, \
             .parquet, .jsonl, .geojson, .graphml or .mtx"
        );
        Ok(match extension.as_str() {
            "jsonl" | "ndjson" | "json" => Self::Jsonl,
            "parquet" | "pq" => Self::Parquet,
            "graphml" => Self::Graphml,
            "mtx" => Self::Mtx,
            "geojson" => Self::Geojson,
            _ => Self::Csv,
        })
    }

    /// Fails if the format holds one graph, and nobody has said which category's that is. It also fails
    /// if a category's field would hide a vertex's label.
    pub fn check_category(self, by: &[String], is_chosen: bool) -> Result<(), SettingError> {
        ensure_setting!(
            by.is_empty() || is_chosen || self.holds_many_rounds(),
            "GraphML and Matrix Market hold one graph, and this release has one for each {}; say which \
             with --category VALUE, or give --category '*' to add them all up",
            by.join(" and ")
        );
        ensure_setting!(
            self != Self::Geojson || by.iter().all(|name| name != LABEL_KEY),
            "GeoJSON keeps labels in the property {LABEL_KEY:?}; rename that category's field, or write .csv or .jsonl"
        );
        Ok(())
    }

    pub fn holds_many_rounds(self) -> bool {
        matches!(
            self,
            Self::Jsonl | Self::Csv | Self::Parquet | Self::Geojson
        )
    }
}

/// In lower case. It is empty if there is none.
pub(super) fn extension_of(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_lowercase()
}
