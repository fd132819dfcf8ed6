//! How a table's rows are read, once its form is settled.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use anyhow::Result;

use crate::files::read::columns::{self, Selection};
use crate::files::read::events::agreement::FileOutline;
use crate::files::read::events::collector::EventCollector;
use crate::files::read::events::text_row::{Comma, OtherCell, Values};
use crate::files::text::{Cells, Delimiter, PlainSplitter};
use crate::message::fields::{EVENT_ROLES, SOURCE, TIME, WEIGHT};
use crate::message::names::same_name;

/// The width of a row that is a source and a target.
pub(super) const PAIR_WIDTH: usize = 2;
/// The width of a row that ends with NetworkX's dictionary.
const ATTRIBUTES_WIDTH: usize = Cells::ATTRIBUTES_COLUMN + 1;
/// The width of a KONECT row that has both a weight and a time.
const MAX_KONECT_WIDTH: usize = 4;

/// Which cells each row of a table has.
#[derive(Clone, Copy)]
pub(super) enum RowShape {
    /// Every row has this many cells.
    Exactly(usize),
    /// Two labels, a weight and a time, of which any row may leave off the last one or two.
    Konect,
    /// Two labels and NetworkX's dictionary.
    Attributes,
    /// Two labels, and perhaps NetworkX's dictionary. Flags state this if they choose no columns.
    Pair,
    /// A row has at least this many cells. Flags state this if they choose columns.
    AtLeast(usize),
}

impl RowShape {
    /// The columns of a table with no header, before `--columns` is applied.
    fn default_columns(self) -> [Option<usize>; EVENT_ROLES] {
        match self {
            Self::Exactly(_) | Self::AtLeast(_) => [Some(0), Some(1), None, None, None],
            Self::Konect => [Some(0), Some(1), Some(2), Some(3), None],
            Self::Attributes | Self::Pair => {
                [Some(0), Some(1), Some(Cells::ATTRIBUTES_COLUMN), None, None]
            }
        }
    }

    #[inline]
    fn allowed_widths(self, row: &Cells) -> RangeInclusive<usize> {
        match self {
            Self::Exactly(width) => width..=width,
            Self::Konect => PAIR_WIDTH..=MAX_KONECT_WIDTH,
            Self::Attributes => ATTRIBUTES_WIDTH..=ATTRIBUTES_WIDTH,
            Self::Pair if has_attributes(row) => ATTRIBUTES_WIDTH..=ATTRIBUTES_WIDTH,
            Self::Pair => PAIR_WIDTH..=PAIR_WIDTH,
            Self::AtLeast(least) => least..=usize::MAX,
        }
    }
}

/// How to split a table's rows, and which cell holds which part of an event.
pub(super) struct Layout {
    pub delimiter: Delimiter,
    pub shape: RowShape,
    pub selection: Selection,
    /// Whether rows leave off their last cells if those are empty, as a worksheet's do.
    pub omits_empty_cells: bool,
    /// The header, if it is to be passed over where it comes again.
    repeatable_header: Option<Cells>,
}

impl Layout {
    pub fn with_header(
        delimiter: Delimiter,
        header: Cells,
        collector: &mut EventCollector<'_>,
    ) -> Result<Self> {
        let names = header.texts();
        let selection = columns::by_name(&names, collector)?;

        // Concatenated files repeat their header. One that could be an edge, like u,v, is left to
        // be one.
        let could_be_edge = !collector.reader.lists_vertices
            && selection.column_of(WEIGHT).is_none()
            && selection.column_of(TIME).is_none()
            && selection.column_of(SOURCE).is_some()
            && !names.iter().any(|name| same_name(name, "source"));
        Ok(Self {
            delimiter,
            shape: RowShape::Exactly(header.width()),
            selection,
            omits_empty_cells: false,
            repeatable_header: if could_be_edge { None } else { Some(header) },
        })
    }

    pub fn by_position(
        delimiter: Delimiter,
        shape: RowShape,
        collector: &mut EventCollector<'_>,
    ) -> Result<Self> {
        let selection = columns::by_position(shape.default_columns(), collector.reader)?;
        collector.note_unread_partitions();
        // In the other shapes, each row may or may not have a weight.
        if matches!(shape, RowShape::Exactly(_) | RowShape::AtLeast(_)) {
            collector.outline = Some(FileOutline::stated(|role| {
                selection.column_of(role).is_some()
            }));
        }
        Ok(Self {
            delimiter,
            shape,
            selection,
            omits_empty_cells: false,
            repeatable_header: None,
        })
    }

    /// Whether a row of these cells would give an event, but for `--where`.
    pub fn is_event(&self, cells: &Cells, collector: &EventCollector<'_>) -> bool {
        let comma = Comma::between(self.delimiter);
        self.check_width(cells).is_ok()
            && !self.is_repeated_header(cells)
            && (!self.keeps(cells)
                || collector.accepts(&self.values(cells), comma, |wanted| {
                    self.other_cell(wanted, cells)
                }))
    }

    /// Whether a row meets `--where`.
    #[inline]
    pub fn keeps(&self, cells: &Cells) -> bool {
        self.selection.keeps(|column| cells.get(column))
    }

    #[inline]
    pub fn is_repeated_header(&self, cells: &Cells) -> bool {
        self.repeatable_header.as_ref() == Some(cells)
    }

    /// The first cell of any row for which [`Self::is_repeated_header`] holds.
    pub fn start_of_repeatable_header(&self) -> Option<Cow<'_, str>> {
        self.repeatable_header.as_ref()?.get(0)
    }

    /// `None` unless one byte separates the cells, and every row has as many.
    pub fn plain_splitter(&self) -> Option<PlainSplitter> {
        match (self.delimiter, self.shape) {
            (Delimiter::Byte(byte), RowShape::Exactly(width @ 1..))
                if byte.is_ascii() && byte != 0 =>
            {
                Some(PlainSplitter::new(byte, width))
            }
            _ => None,
        }
    }

    /// Empty cells at the end of a row count only where the row needs them.
    #[inline]
    pub fn check_width(&self, cells: &Cells) -> Result<(), String> {
        let widths = self.shape.allowed_widths(cells);
        let is_long_enough = cells.len() >= *widths.start() || self.omits_empty_cells;
        if is_long_enough && cells.width() <= *widths.end() {
            return Ok(());
        }

        let expected = match self.shape {
            RowShape::Pair => "an edge has 2; --columns chooses among more".into(),
            RowShape::AtLeast(least) => format!("--columns needs {least}"),
            _ => format!("the file has {} columns", widths.end()),
        };
        Err(format!("it has {} cells, where {expected}", cells.len()))
    }

    /// `None` if the row has no such cell.
    pub fn other_cell<'a>(&'a self, wanted: OtherCell, cells: &'a Cells) -> Option<Cow<'a, str>> {
        let left_off = self.omits_empty_cells.then_some("");
        let cell = |column| cells.get(column).or(left_off.map(Cow::Borrowed));
        self.selection.other_cell(wanted, cell)
    }

    /// The values of a row that has passed [`Self::check_width`].
    #[inline]
    pub fn values<'a>(&'a self, cells: &'a Cells) -> Values<'a> {
        let left_off = self.omits_empty_cells.then_some("");
        let cell = |column| cells.get(column).or(left_off.map(Cow::Borrowed));
        let mut values = self.selection.values(cell);

        let weight_is_attribute = match self.shape {
            RowShape::Attributes => true,
            RowShape::Pair | RowShape::AtLeast(_) => has_attributes(cells),
            RowShape::Exactly(_) | RowShape::Konect => false,
        };
        if weight_is_attribute {
            let weight = values[WEIGHT].as_deref().and_then(weight_attribute);
            values[WEIGHT] = weight.map(|text| Cow::Owned(text.to_owned()));
        } else if matches!(self.shape, RowShape::Pair) {
            // An empty third cell is no missing weight.
            values[WEIGHT] = None;
        }
        values
    }
}

/// Whether a row ends with a dictionary, as NetworkX's do.
pub(super) fn has_attributes(row: &Cells) -> bool {
    if row.width() != ATTRIBUTES_WIDTH {
        return false;
    }
    row.get(Cells::ATTRIBUTES_COLUMN)
        .is_some_and(|cell| cell == "{}" || cell.starts_with("{'"))
}

/// The text of the weight in `{'weight': 2.5, 'colour': 'red'}`, or all of a cell that is no
/// dictionary.
fn weight_attribute(cell: &str) -> Option<&str> {
    let Some(entries) = dictionary_entries(cell) else {
        return Some(cell);
    };
    let value = entries
        .split(", ")
        .find_map(|entry| entry.strip_prefix("'weight':"))?
        .trim();
    Some(numpy_scalar(value).unwrap_or(value))
}

fn dictionary_entries(cell: &str) -> Option<&str> {
    cell.strip_prefix('{')?.strip_suffix('}')
}

/// The number in a value like `np.float64(2.5)`.
fn numpy_scalar(value: &str) -> Option<&str> {
    let (_type_name, argument) = value.strip_prefix("np.")?.split_once('(')?;
    argument.strip_suffix(')')
}
