//! Picks categories for a question, and says which an answer is of.

use std::sync::Arc;

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::{Archive, Round, Span};
use crate::privacy::SettingError;
use crate::reader::{CategoryChoice, Edge, Graph};

/// A note lists no more of the categories than this.
const MAX_NAMED: usize = 20;

pub(super) const SUM_OF_CATEGORIES_CAVEAT: &str = "These are sums over categories. One that is too light to be published adds \
     nothing, so sums lean low, and a cut's range has no high end.";

/// The flag that picks categories.
#[derive(Clone, Default, clap::Args)]
pub(crate) struct CategoryFlag {
    /// Of a release made with --by, only this category: a value for each field, like bus,8, or
    /// FIELD=VALUE for some; * is any value
    #[arg(long, value_name = "VALUES")]
    pub category: Option<String>,
}

impl CategoryFlag {
    /// `None` if the flag was not given.
    pub fn among(&self, by: &[String]) -> Result<Option<CategoryChoice>, SettingError> {
        self.category
            .as_ref()
            .map(|text| CategoryChoice::read(text, by))
            .transpose()
    }

    pub fn pick(&self, round: Arc<Round>) -> Result<Arc<Round>, SettingError> {
        let Some(choice) = self.among(round.graph().by())? else {
            return Ok(round);
        };
        Ok(round.of_categories(&choice).into())
    }

    /// What to tell people if this graph, which has every category, has none of those that are picked.
    pub fn note_if_absent(&self, graph: &Graph) -> Option<String> {
        let choice = self.among(graph.by()).ok()??;
        if graph.categories().any(|(values, _)| choice.allows(values)) {
            return None;
        }
        let named: Vec<_> = graph
            .categories()
            .take(MAX_NAMED)
            .map(|(values, _)| values)
            .collect();
        Some(format!(
            "the category {choice} is misspelt, has no events, or is too light to appear in this round; \
             among those that appear are {named:?}"
        ))
    }
}

/// An archive whose rounds have the picked categories alone.
pub(super) struct Picked<'a> {
    pub archive: &'a mut dyn Archive,
    pub flag: &'a CategoryFlag,
}

impl Archive for Picked<'_> {
    fn span(&mut self) -> Result<Span> {
        self.archive.span()
    }

    fn round(&mut self, number: u64) -> Result<Arc<Round>> {
        Ok(self.flag.pick(self.archive.round(number)?)?)
    }

    fn held_by(&self, number: u64) -> Option<u64> {
        self.archive.held_by(number)
    }
}

/// Which categories a graph is the sum of. `None` if its stream has none.
pub(super) fn choice_of(graph: &Graph) -> Option<CategoryChoice> {
    let by = graph.by();
    (!by.is_empty()).then(|| {
        graph
            .categories
            .choice
            .clone()
            .unwrap_or(CategoryChoice::all_of(by))
    })
}

/// The keys that name a graph's categories and measures. There are none if it has neither.
pub(crate) fn attributes_json(graph: &Graph) -> Map<String, Value> {
    let mut json = Map::new();
    if let Some(choice) = choice_of(graph) {
        json.insert("by".into(), json!(graph.by()));
        json.insert("category".into(), json!(choice));
        json.insert(
            "categories".into(),
            graph
                .categories()
                .map(|(values, _)| json!(values))
                .collect(),
        );
    }
    if !graph.measures().is_empty() {
        let measures = graph.measures().iter().map(
            |measure| json!({ "name": measure.name, "low": measure.low, "high": measure.high }),
        );
        json.insert("measures".into(), measures.collect());
    }
    json
}

/// Gives an edge's JSON its means, if it has any.
pub(crate) fn add_means(json: &mut Value, edge: &Edge, graph: &Graph) {
    for (measure, mean) in graph.measures().iter().zip(edge.means()) {
        json["measures"][&measure.name] = json!({ "mean": mean.value, "stderr": mean.stderr, "total": mean.total, "total_stderr": mean.total_stderr });
    }
}
