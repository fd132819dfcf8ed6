//! The fields of a release's header that a query needs, in formats that keep only a graph.

use anyhow::{Context, Result};

use super::values::{GraphsByRound, is_true};
use crate::files::write::{CATEGORY_FIELD, ROUND_ENDS_AT};
use crate::graph::LocalTime;
use crate::reader::{Dates, Graph};

/// Notes on the graph whether it is a window's, and what a cut's range must allow for. `field` gives
/// the text of a field by its name.
pub(super) fn apply<T: AsRef<str>>(
    graph: &mut Graph,
    field: impl Fn(&str) -> Option<T>,
) -> Result<()> {
    graph.ceilings.is_signed = field("negative_weights").is_some_and(|text| is_true(text.as_ref()));
    let weight = |name: &str| {
        let number = field(name).map(|text| text.as_ref().parse::<f64>());
        number
            .transpose()
            .with_context(|| format!("its {name} is not a number"))
    };
    graph.ceilings.counter_stderr = weight("counter_stderr")?;
    // In a table from elsewhere, a column of this name means something else.
    if graph.ceilings.counter_stderr.is_some() {
        graph.ceilings.floor = weight("floor")?;
    }

    // A graph of chosen categories has a first round even with no window.
    let category = field(CATEGORY_FIELD).filter(|_| field("by").is_some() && graph.by().is_empty());
    let has_window = category.is_none() || field("window").is_some();
    if let Some(category) = category {
        graph.ceilings.lacks_categories = leaves_a_field_open(category.as_ref());
    }

    if let Some((first, last)) = field("first_round")
        .zip(field("round"))
        .filter(|_| has_window)
    {
        let number = |text: T| round_in(text.as_ref()).context("a round is not a whole number");
        graph.window = Some(number(first)?..=number(last)?);

        // A spreadsheet may have rewritten the dates, and the weights are still good without them.
        let time = |name| LocalTime::read(field(name)?.as_ref());
        let dates = time("period_start").zip(time("period_end"));
        graph.dates = dates.map(|(start, end)| Dates { start, end });
    }
    Ok(())
}

/// The graph under the round that its fields give, if they give one.
pub(super) fn by_round<T: AsRef<str>>(
    graph: Graph,
    field: impl Fn(&str) -> Option<T>,
) -> GraphsByRound {
    let round = field("round").and_then(|text| round_in(text.as_ref()));
    GraphsByRound::from([(round.filter(|&round| round > 0), graph)])
}

/// Matrix Market has a text in quotes.
fn round_in(text: &str) -> Option<u64> {
    let number = text
        .split_once(ROUND_ENDS_AT)
        .filter(|(_, rest)| rest.starts_with(" by "))
        .map_or(text, |(number, _)| number.trim_start_matches('"'));
    number.parse().ok()
}

/// A choice that cannot be read may do so.
fn leaves_a_field_open(choice: &str) -> bool {
    let unquoted = serde_json::from_str::<String>(choice).unwrap_or_else(|_| choice.into());
    serde_json::from_str::<Vec<String>>(&unquoted).is_err()
}
