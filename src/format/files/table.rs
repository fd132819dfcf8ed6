//! Reads the rows of a delimited file.

use std::borrow::Cow;

use anyhow::Result;

use super::cells::{Cells, Delimiter};
use super::doubts::Doubts;
use super::layout::{Form, Layout};
use super::lines::Lines;
use super::row::Sink;
use crate::format::fields::{TARGET, TIME, WEIGHT, same_name};

pub(super) fn read(mut lines: Lines, sink: &mut Sink<'_>) -> Result<()> {
    let Some(Layout { delimiter, form, columns, header }) = Layout::detect(&mut lines, sink)?
    else {
        return Ok(());
    };
    let widths = match form {
        Form::Regular(width) => width..=width,
        Form::Konect => TARGET + 1..=4,
        Form::Attributes => 3..=3,
    };
    let comma_is_decimal = delimiter == Delimiter::Byte(b';');
    // Concatenated files repeat their header. One that could be an edge, like u,v, is left to be
    // one.
    let is_no_edge = |header: &Cells| {
        columns[WEIGHT].or(columns[TIME]).is_some()
            || header.texts().iter().any(|name| same_name(name, "source"))
    };
    let header = header.filter(is_no_edge);
    let (mut cells, mut doubts) = (Cells::default(), Doubts::default());
    while let Some((line, outcome)) = cells.read(&mut lines, delimiter)? {
        if let Err(cause) = outcome {
            sink.bad_row(line, cause.into())?;
        } else if cells.len() < *widths.start() || cells.width() > *widths.end() {
            sink.bad_row(
                line,
                format!(
                    "it has {} cells, where the file has {} columns",
                    cells.len(),
                    widths.end()
                ),
            )?;
        } else if header.as_ref() != Some(&cells) {
            let mut values = columns.map(|column| cells.get(column?));
            if matches!(form, Form::Attributes) {
                values[WEIGHT] =
                    values[WEIGHT].take().and_then(|attributes| weight_attribute(&attributes));
            }
            if let Some(doubt) =
                doubts.about(&values, comma_is_decimal, sink.reader.times.has_format())
            {
                sink.note(format!("line {line}: {doubt}"));
            }
            sink.row(line, &values, comma_is_decimal)?;
        }
    }
    Ok(())
}

/// The text of the weight in `{'weight': 2.5, 'colour': 'red'}`, or all of a cell that is no
/// dictionary.
fn weight_attribute(attributes: &str) -> Option<Cow<'static, str>> {
    let Some(entries) = attributes.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) else {
        return Some(attributes.to_owned().into());
    };
    let value = entries.split(", ").find_map(|entry| entry.strip_prefix("'weight':"))?.trim();
    // NumPy writes its scalars like np.float64(2.5).
    let bare = value.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
    Some(bare.unwrap_or(value).to_owned().into())
}
