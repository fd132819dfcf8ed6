//! Answers a query's questions about one graph, as a table and as JSON.

use serde_json::{Map, Value, json};

use super::category::add_means;
use super::cut;
use super::questions::Questions;
use super::row::{AnswerRow, estimate_json};
use crate::display::text::table;
use crate::reader::{Cut, Cuts, Edge, Estimate, Graph, KeptBackground, Vertex};

/// Which graph is being answered for.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Scope {
    /// A release, or a period's gains.
    Main,
    /// What was first published in a period. Residuals mean nothing there.
    Newcomers,
}

/// The same answers for people, as rows, and for programs, as JSON.
#[derive(Default)]
pub(super) struct Sheet {
    rows: Vec<AnswerRow>,
    cut: Option<Value>,
    pub range_caveat: Option<&'static str>,
    edges: Vec<Value>,
    strengths: Vec<Value>,
    neighbours: Option<NeighbourList>,
    strongest: Option<Vec<Value>>,
    heaviest: Vec<Value>,
    group_edges: Vec<Value>,
}

/// A vertex's heaviest edges, and how many it has in all.
struct NeighbourList {
    listed: Vec<Value>,
    count: usize,
}

/// One of a vertex's strengths. In a directed graph it has two.
pub(super) struct Strength {
    kind: &'static str,
    /// `None` if the graph says nothing of it.
    pub estimate: Option<Estimate>,
    /// Whether the release lists it. If not, it is the sum of the vertex's published edges.
    pub is_published: bool,
}

impl Sheet {
    pub fn new(
        questions: &Questions,
        graph: &Graph,
        background: KeptBackground,
        scope: Scope,
    ) -> Self {
        let mut sheet = Self::default();
        if let Some(cut) = cut_of(questions, graph, background) {
            sheet.add_cut(&cut, graph, scope);
        }
        let pairs = graph.pairs(questions.level.unwrap_or(0));
        let graph = &*questions.shown(graph);
        for [source, target] in &questions.edges {
            sheet.add_asked_edge(source, target, graph, scope);
        }
        for label in &questions.strengths {
            for strength in strengths_of(graph, &graph.strength(label)) {
                if scope == Scope::Main || strength.estimate.is_some() {
                    let json = sheet.add_strength(label, &strength);
                    sheet.strengths.push(json);
                }
            }
        }
        if let Some(label) = &questions.neighbours {
            sheet.add_neighbours(label, questions.neighbour_limit, graph);
        }
        if let Some(count) = questions.strongest {
            sheet.add_strongest(count, graph);
        }
        if questions.by_group {
            for edge in pairs {
                let json = sheet.add_edge(edge, graph);
                sheet.group_edges.push(json);
            }
        }
        for edge in graph.heaviest(questions.top) {
            let json = sheet.add_edge(edge, graph);
            sheet.heaviest.push(json);
        }
        sheet
    }

    fn add_cut(&mut self, answer: &Cut, graph: &Graph, scope: Scope) {
        if scope == Scope::Newcomers {
            self.cut = Some(self.add_row("cut", answer.published));
            return;
        }
        let has_parts = graph.has_strengths() || answer.background != 0.0;
        self.rows.append(&mut cut::rows(answer, has_parts));
        self.cut = Some(cut::json(answer));
        self.range_caveat = cut::caveat(answer);
    }

    fn add_asked_edge(&mut self, source: &str, target: &str, graph: &Graph, scope: Scope) {
        let mut json = json!({ "weight": null, "stderr": null });
        let name = edge_name(source, target, graph);
        let edge = graph.edge(source, target);
        match edge {
            Some(edge) => json = self.add_edge_rows(&name, edge, graph),
            None if scope == Scope::Main => self
                .rows
                .push(AnswerRow::text(&name, "not published".into())),
            None => return,
        }
        json["source"] = json!(source);
        json["target"] = json!(target);
        json["published"] = json!(edge.is_some());
        self.edges.push(json);
    }

    fn add_neighbours(&mut self, label: &str, limit: usize, graph: &Graph) {
        let edges = graph.edges_of(label);
        let mut listed = Vec::new();
        for edge in edges.iter().take(limit) {
            let mut json = self.add_edge(edge, graph);
            let is_source = edge.source == label;
            json["id"] = json!(if is_source {
                &edge.target
            } else {
                &edge.source
            });
            listed.push(json);
        }

        let count = edges.len();
        if count > limit {
            let name = format!("and {} more, past --limit", count - limit);
            self.rows.push(AnswerRow::text(&name, String::new()));
        }
        self.neighbours = Some(NeighbourList { listed, count });
    }

    fn add_strongest(&mut self, count: usize, graph: &Graph) {
        let mut listed = Vec::new();
        for vertex in graph.strongest(count) {
            for strength in strengths_of(graph, &vertex) {
                if strength.estimate.is_some() {
                    listed.push(self.add_strength(&vertex.id, &strength));
                }
            }
        }
        self.strongest = Some(listed);
    }

    fn add_strength(&mut self, label: &str, strength: &Strength) -> Value {
        let mut name = format!("{} of {label}", strength.kind);
        if !strength.is_published {
            name += " (published edges only)";
        }
        let weight = strength.estimate.unwrap_or(without_stderr(0.0));

        let mut json = self.add_row(&name, weight);
        json["id"] = json!(label);
        json["kind"] = json!(strength.kind.replace('-', "_"));
        json["published"] = json!(strength.is_published);
        json
    }

    /// The edge is between two vertices, or two groups.
    fn add_edge(&mut self, edge: &Edge, graph: &Graph) -> Value {
        let name = edge_name(&edge.source, &edge.target, graph);
        let mut json = self.add_edge_rows(&name, edge, graph);
        json["source"] = json!(edge.source);
        json["target"] = json!(edge.target);
        json
    }

    /// Its weight, and below that each measure's mean and total.
    fn add_edge_rows(&mut self, name: &str, edge: &Edge, graph: &Graph) -> Value {
        let mut json = self.add_row(name, edge.weight);
        add_means(&mut json, edge, graph);
        for (measure, mean) in graph.measures().iter().zip(edge.means()) {
            for (kind, value, stderr) in [
                ("mean", mean.value, mean.stderr),
                ("total", mean.total, mean.total_stderr),
            ] {
                self.rows.push(AnswerRow::of(
                    &format!("  {kind} {}", measure.name),
                    Estimate {
                        value,
                        stderr: Some(stderr),
                    },
                ));
            }
        }
        json
    }

    /// Adds a row for people, and returns the same for programs.
    fn add_row(&mut self, name: &str, weight: Estimate) -> Value {
        self.rows.push(AnswerRow::of(name, weight));
        estimate_json(weight)
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn has_stderr(&self) -> bool {
        self.rows.iter().any(|row| row.stderr.is_some())
    }

    pub fn table(&self, title: &str) -> String {
        let rows = self.rows.iter().map(AnswerRow::cells);
        table([title, "weight", "standard error"], 1, rows)
    }

    pub fn into_json(self) -> Map<String, Value> {
        let mut json = Map::new();
        if let Some(cut) = self.cut {
            json.insert("cut".into(), cut);
        }
        json.insert("strengths".into(), self.strengths.into());
        json.insert("heaviest".into(), self.heaviest.into());
        if !self.edges.is_empty() {
            json.insert("edges".into(), self.edges.into());
        }
        if let Some(NeighbourList { listed, count }) = self.neighbours {
            json.insert("neighbours".into(), listed.into());
            json.insert("neighbour_count".into(), count.into());
        }
        if let Some(strongest) = self.strongest {
            json.insert("strongest".into(), strongest.into());
        }
        if !self.group_edges.is_empty() {
            json.insert("group_edges".into(), self.group_edges.into());
        }
        json
    }
}

/// `None` if no cut is asked for.
pub(super) fn cut_of(
    questions: &Questions,
    graph: &Graph,
    background: KeptBackground,
) -> Option<Cut> {
    let first = questions.cut.as_ref()?.iter().map(String::as_str);
    let cuts = Cuts::keeping(graph, background);
    let sides = match &questions.to {
        Some(second) => cuts.between(first, second.iter().map(String::as_str)),
        None => cuts.around(first),
    };
    Some(cuts.answer(&sides))
}

pub(super) fn edge_name(source: &str, target: &str, graph: &Graph) -> String {
    let link = if graph.directed { "->" } else { "--" };
    format!("{} {link} {}", shown(source), shown(target))
}

/// The group of the unlisted vertices has an empty name.
fn shown(name: &str) -> &str {
    if name.is_empty() { r#""""# } else { name }
}

/// The outgoing one comes first.
pub(super) fn strengths_of(graph: &Graph, estimated: &Vertex) -> Vec<Strength> {
    let published = graph.vertex(&estimated.id);

    let mut strengths = vec![Strength {
        kind: if graph.directed {
            "out-strength"
        } else {
            "strength"
        },
        estimate: estimated.strength,
        is_published: published.is_some_and(|vertex| vertex.strength.is_some()),
    }];
    if graph.directed {
        strengths.push(Strength {
            kind: "in-strength",
            estimate: estimated.in_strength,
            is_published: published.is_some_and(|vertex| vertex.in_strength.is_some()),
        });
    }
    strengths
}

fn without_stderr(value: f64) -> Estimate {
    Estimate {
        value,
        stderr: None,
    }
}
