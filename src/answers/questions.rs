//! What a request asks, once it has been checked.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::Request;
use super::labels::UnknownLabels;
use super::names::Names;
use super::request::is_date;
use crate::geography::cell_named;
use crate::graph::normalize;
use crate::privacy::{SettingError, ensure_setting};
use crate::reader::Graph;

/// How many of the heaviest edges are shown if nothing is asked.
const DEFAULT_TOP: usize = 10;

const SHARED_VERTEX: &str = "the two sides of a cut must not share a vertex";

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
    /// The position of the level whose groups and pairs are asked about, in place of vertices and edges.
    pub level: Option<usize>,
    /// How many of the heaviest edges to list.
    pub top: usize,
    /// Of the names that may not mean what was meant.
    pub notes_on_names: Vec<String>,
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
        ensure_setting!(
            cut.is_some() || !labels.iter().any(|label| is_date(label)),
            "a date in --to needs --from, the start of its range"
        );
        let to = read_side(&labels);
        if let Some(to) = &to {
            let Some(cut) = &cut else {
                return Err(SettingError("--to needs --cut, its other side".into()));
            };
            ensure_setting!(cut.is_disjoint(to), "{SHARED_VERTEX}");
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
            level: None,
            top: request.top.unwrap_or(0),
            notes_on_names: Vec::new(),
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

    /// Finds the level in this graph, and puts each group's vertices in the place of its name in a cut.
    pub fn about(mut self, request: &Request, graph: &Graph) -> Result<Self, SettingError> {
        self.level = request.level.among(graph)?;
        let names = Names::of(graph, self.level);
        let in_sides = self.cut.iter().chain(&self.to).flatten();
        let of_sides = in_sides.filter_map(|name| names.note_in_cut(name));
        let of_others = self
            .single_labels()
            .filter_map(|name| names.note_outside_cut(name));
        self.notes_on_names = of_sides.chain(of_others).collect();

        for side in self.cut.iter_mut().chain(&mut self.to) {
            *side = names.with_members_of_groups(side);
        }
        if let Some((cut, to)) = self.cut.as_ref().zip(self.to.as_ref()) {
            let overlap = !cut.is_disjoint(to)
                || holds_a_cell_of(cut, to, graph)
                || holds_a_cell_of(to, cut, graph);
            ensure_setting!(!overlap, "{SHARED_VERTEX}");
        }
        Ok(self)
    }

    /// The graph that all but cuts and `--by-group` ask about.
    pub fn shown<'a>(&self, graph: &'a Graph) -> Cow<'a, Graph> {
        self.level.map_or(Cow::Borrowed(graph), |level| {
            Cow::Owned(graph.of_pairs(level))
        })
    }

    /// Those that are asked about, and that the graph lacks.
    pub fn unknown_labels(&self, graph: &Graph) -> Option<UnknownLabels> {
        let sides = self
            .cut
            .iter()
            .chain(&self.to)
            .flatten()
            .map(String::as_str);
        let in_cut: BTreeSet<_> = sides
            .filter(|label| graph.coarse_cell(label).is_none())
            .collect();
        let others: BTreeSet<_> = self.single_labels().collect();
        if self.level.is_none() {
            return UnknownLabels::among(&in_cut | &others, &in_cut, graph);
        }
        UnknownLabels::among(in_cut.clone(), &in_cut, graph)
            .or_else(|| UnknownLabels::among(others, &BTreeSet::new(), &self.shown(graph)))
    }

    /// Those of every question but the cut.
    fn single_labels(&self) -> impl Iterator<Item = &str> {
        let ends = self.edges.iter().flatten();
        ends.chain(&self.strengths)
            .chain(&self.neighbours)
            .map(String::as_str)
    }
}

fn holds_a_cell_of(side: &BTreeSet<String>, other: &BTreeSet<String>, graph: &Graph) -> bool {
    let mut coarse_cells = side.iter().filter_map(|label| graph.coarse_cell(label));
    coarse_cells.any(|coarse| {
        let mut cells = other.iter().filter_map(|label| cell_named(label));
        cells.any(|cell| cell.parent(coarse.resolution()) == Some(coarse))
    })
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
