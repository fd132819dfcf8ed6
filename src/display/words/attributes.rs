//! Categories, measures and levels for people to read.

use super::numbers::{exact_number, number};
use crate::mechanism::LevelHeader;
use crate::privacy::Measure;

/// `None` without categories.
pub(crate) fn categories(by: &[String]) -> Option<String> {
    (!by.is_empty()).then(|| format!(
        "There is a graph for each category, by {}, and all of them share one budget. An edge must pass the \
         threshold in each category by itself, and a category appears only with something that has. A \
         missing value is a category of its own, which is written as empty. A sum over categories leaves out \
         the light ones.",
        by.join(" and ")
    ))
}

/// `None` without levels.
pub(crate) fn levels(levels: &[LevelHeader]) -> Option<String> {
    let describe = |level: &LevelHeader| {
        let name = match level.cells {
            Some(_) => format!("cells of resolution {}", level.name),
            None => level.name.clone(),
        };
        format!("By {name}, {}.", listing_of_pairs(level))
    };
    let list: Vec<_> = levels.iter().map(describe).collect();
    (!levels.is_empty()).then(|| format!(
        "The weight between groups is released too, and counts the edges that are too light to appear. Which \
         group a vertex is in is treated as public. {}", list.join(" ")))
}

pub(crate) fn listing_of_pairs(level: &LevelHeader) -> &'static str {
    if level.is_watched {
        "a pair of groups appears with its first edge, or once it is heavy enough"
    } else {
        "every pair of groups is listed, however light, so its weight can be negative"
    }
}

/// `None` without measures. `share` is theirs of the budget.
pub(crate) fn measures(measures: &[Measure], share: Option<f64>) -> Option<String> {
    let describe = |measure: &Measure| {
        format!(
            "{}, from {} to {}",
            measure.name,
            exact_number(measure.low),
            exact_number(measure.high)
        )
    };
    let list: Vec<_> = measures.iter().map(describe).collect();
    Some(format!(
        "Each edge has a mean and a total of {}. A value outside its range counts as the nearer end, and a \
         missing one as the middle. Each event counts by its weight. Measures take {}% of the budget.",
        list.join("; and of "),
        number(100.0 * share?)
    ))
}
