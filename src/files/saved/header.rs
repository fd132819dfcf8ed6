//! The fields of a release's header that a query needs, in formats that keep only a graph.

use anyhow::{Context, Result};

use super::values::{GraphsByRound, is_true};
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

    if let Some((first, last)) = field("first_round").zip(field("round")) {
        let number = |text: T| {
            text.as_ref()
                .parse()
                .context("a round is not a whole number")
        };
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
    let round = field("round").and_then(|text| text.as_ref().parse().ok());
    GraphsByRound::from([(round.filter(|&round| round > 0), graph)])
}
