//! What a command asks of a read, and what it is told afterwards.

use crate::files::text::{Delimiter, LineBreaks};
use crate::geography::Places;
use crate::graph::{Attributes, Weights};
use crate::message::{Conditions, Fields, PlaceTally, TimeReader};

/// Whether a command needs a part of each event.
#[derive(Clone, Copy, Default, Eq, PartialEq)]
pub(crate) enum Need {
    Ignored,
    #[default]
    Optional,
    Required,
}

/// A flag that says something of a file's form, and so suits only some formats.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum FormFlag {
    Delimiter,
    NoHeader,
    Matrix,
    UpperTriangle,
    Sheet,
}

impl FormFlag {
    pub fn name(self) -> &'static str {
        match self {
            Self::Delimiter => "--delimiter",
            Self::NoHeader => "--no-header",
            Self::Matrix => "--matrix",
            Self::UpperTriangle => "--upper-triangle",
            Self::Sheet => "--sheet",
        }
    }
}

/// The settings with which a command reads events from files.
#[derive(Clone, Default)]
pub(crate) struct EdgeReader {
    pub columns: Fields,
    pub conditions: Conditions,
    /// The names of the categories and measures.
    pub attributes: Attributes,
    /// Set if vertices are cells or zones.
    pub places: Option<Places>,
    /// Used in place of what the first lines suggest.
    pub delimiter: Option<Delimiter>,
    pub has_no_header: bool,
    pub line_breaks: LineBreaks,
    /// The table has a row for each source and a column for each target.
    pub is_matrix: bool,
    /// The matrix has each pair twice, and only its upper triangle and its diagonal are read.
    pub reads_upper_triangle: bool,
    /// Which of a workbook's sheets to read.
    pub sheet: Option<String>,
    /// What separates several targets in one cell.
    pub target_separator: Option<char>,
    pub times: TimeReader,
    pub time: Need,
    pub contributor: Need,
    pub directed: bool,
    pub bipartite: bool,
    pub weights: Weights,
    pub skip_bad_rows: bool,
    /// The file is a public list that a setting names, so no flag applies to it.
    pub is_list: bool,
    /// It is a list with a row for each vertex, which is both ends of that row's event.
    pub lists_vertices: bool,
    /// How many threads may read, if not one for each core.
    pub readers: Option<usize>,
    /// Advanced by the bytes read.
    pub progress: Option<indicatif::ProgressBar>,
}

/// What a user should be told of a read.
#[derive(Default)]
pub(crate) struct ReadReport {
    /// How many rows gave an event.
    pub rows: u64,
    /// How many bad rows were skipped.
    pub skipped: u64,
    /// How many rows do not meet `--where`.
    pub filtered: u64,
    pub notes: Vec<String>,
    /// What was probably misread.
    pub warnings: Vec<String>,
    /// A weight's column is named like a count of events, or the table is a matrix.
    pub names_counts: bool,
    pub has_fractional_weight: bool,
    pub places: PlaceTally,
    /// A column is named as the contributor, and the command has no use for one.
    pub ignores_contributor: bool,
}

impl ReadReport {
    pub(super) fn warn_once(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Adds the report on a later piece of the same read.
    pub(super) fn absorb(&mut self, mut later: Self) {
        self.rows += later.rows;
        self.skipped += later.skipped;
        self.filtered += later.filtered;
        self.notes.append(&mut later.notes);
        for warning in later.warnings {
            self.warn_once(warning);
        }
        self.names_counts |= later.names_counts;
        self.has_fractional_weight |= later.has_fractional_weight;
        self.places += later.places;
        self.ignores_contributor |= later.ignores_contributor;
    }
}

impl EdgeReader {
    /// Those that the user has given.
    pub(crate) fn form_flags(&self) -> impl Iterator<Item = FormFlag> {
        let flags = [
            (FormFlag::Delimiter, self.delimiter.is_some()),
            (FormFlag::NoHeader, self.has_no_header),
            (FormFlag::Matrix, self.is_matrix),
            (FormFlag::UpperTriangle, self.reads_upper_triangle),
            (FormFlag::Sheet, self.sheet.is_some()),
        ];
        flags
            .into_iter()
            .filter_map(|(flag, is_given)| is_given.then_some(flag))
    }

    /// The delimiter, if flags settle the whole form and leave nothing to the first row.
    pub(crate) fn stated_form(&self) -> Option<Delimiter> {
        if self.has_no_header {
            self.delimiter
        } else {
            None
        }
    }
}
