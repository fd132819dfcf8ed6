//! What `--columns` says about a table.

use anyhow::{Result, ensure};

use crate::files::read::EdgeReader;
use crate::files::read::columns::{given_name, position};
use crate::files::read::table::layout::PAIR_WIDTH;
use crate::message::Fields;
use crate::message::fields::{Field, SOURCE, TARGET, WEIGHT};

/// How many cells a row needs to have every column that is chosen by position.
pub(super) fn least_width(fields: &Fields) -> usize {
    let mut least = PAIR_WIDTH;
    for column in fields.0.iter().filter_map(position) {
        least = least.max(column + 1);
    }
    least
}

/// Whether some column is chosen by name, which takes a header.
pub(super) fn has_names(fields: &Fields) -> bool {
    fields.0.iter().any(|field| given_name(field).is_some())
}

/// Whether the user has said enough for other columns to be left unread.
pub(super) fn allows_unread_columns(fields: &Fields) -> bool {
    [SOURCE, TARGET, WEIGHT]
        .iter()
        .any(|&role| fields.0[role] != Field::Usual)
        || fields.names_coordinates()
}

pub(super) fn refuse_names_without_header(reader: &EdgeReader) -> Result<()> {
    ensure!(
        !(reader.has_no_header && has_names(&reader.columns)),
        "with --no-header, --columns takes positions and not names"
    );
    Ok(())
}
