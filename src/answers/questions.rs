//! What a request asks, once it has been checked.

use std::collections::BTreeSet;

use super::Request;
use crate::graph::normalize;
use crate::privacy::{SettingError, ensure_setting};

/// How many of the heaviest edges are shown if nothing is asked.
const DEFAULT_TOP: usize = 10;

/// The questions in the flags, with labels spelt as a release spells them.
pub(super) struct Questions {
    /// The first side of a cut.
    pub cut: Option<BTreeSet<String>>,
    /// The cut's other side. `None` is all other vertices.
    pub to: Option<BTreeSet<String>>,
    /// Each source and target.
    pub edges: Vec<[String; 2]>,
    pub strengths: Vec<String>,
    pub neighbours: Option<String>,
    pub neighbour_limit: usize,
    pub strongest: Option<usize>,
    pub by_group: bool,
    /// How many of the heaviest edges to list.
    pub top: usize,
}

impl Request {
    /// Finds what is wrong with it, as far as that can be told with no release.
    pub fn check(&self) -> Result<(), SettingError> {
        Questions::of(self).map(drop)
    }
}

impl Questions {
    pub fn of(request: &Request) -> Result<Self, SettingError> {
        let cut = read_side(&request.cut);
        let (ends, labels): (Vec<_>, Vec<_>) = request
            .to
            .iter()
            .cloned()
            .partition(|to| request.ends_range(to));
        let has_chosen_round = request.choice.round.is_some() || request.choice.at.is_some();
        ensure_setting!(
            ends.len() + usize::from(has_chosen_round) <= 1,
            "a range has one end: a date in --to, or --at, or --round"
        );
        let to = read_side(&labels);
        if let Some(to) = &to {
            let Some(cut) = &cut else {
                return Err(SettingError("--to needs --cut, its other side".into()));
            };
            ensure_setting!(
                cut.is_disjoint(to),
                "the two sides of a cut must not share a vertex"
            );
        }

        let mut questions = Self {
            cut,
            to,
            edges: request
                .edge
                .iter()
                .map(|text| read_pair(text))
                .collect::<Result<_, _>>()?,
            strengths: request.strength.iter().map(|label| spell(label)).collect(),
            neighbours: request.neighbours.as_deref().map(spell),
            neighbour_limit: request.limit,
            strongest: request.strongest,
            by_group: request.by_group,
            top: request.top.unwrap_or(0),
        };
        if request.top.is_none() && questions.count() == 0 {
            questions.top = DEFAULT_TOP;
        }
        Ok(questions)
    }

    pub fn count(&self) -> usize {
        let are_asked = [
            self.cut.is_some(),
            self.neighbours.is_some(),
            self.strongest.is_some(),
            self.by_group,
            self.top > 0,
        ];
        let singles = are_asked.into_iter().filter(|&is_asked| is_asked).count();
        singles + self.edges.len() + self.strengths.len()
    }

    /// Every label that is asked about.
    pub fn labels(&self) -> BTreeSet<&str> {
        let sides = self.cut.iter().chain(&self.to).flatten();
        let others = self
            .edges
            .iter()
            .flatten()
            .chain(&self.strengths)
            .chain(&self.neighbours);
        sides.chain(others).map(String::as_str).collect()
    }
}

/// `None` if the flag was not given.
fn read_side(lists: &[String]) -> Option<BTreeSet<String>> {
    if lists.is_empty() {
        return None;
    }
    Some(lists.iter().flat_map(|list| read_labels(list)).collect())
}

fn read_pair(text: &str) -> Result<[String; 2], SettingError> {
    read_labels(text)
        .try_into()
        .map_err(|_| SettingError(format!("--edge must be two labels, like a,b, not {text:?}")))
}

/// A JSON array of strings can hold labels that have commas.
fn read_labels(list: &str) -> Vec<String> {
    match serde_json::from_str::<Vec<String>>(list) {
        Ok(labels) => labels.iter().map(|label| spell(label)).collect(),
        Err(_) => list.split(',').map(spell).collect(),
    }
}

/// A label that no release could hold is kept as it is, and is later noted as unknown.
fn spell(label: &str) -> String {
    match normalize(label) {
        Ok(normalized) => normalized.into_owned(),
        Err(_) => label.to_owned(),
    }
}
