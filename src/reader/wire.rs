//! Converts a reader's edges and vertices to and from those of a `Release` message.
//!
//! A message has one standard error for all its edges, and one for all its strengths. An edge or a
//! strength carries its own only where that differs.

use super::{Edge, Estimate, Graph, Snapshot, Vertex};
use crate::message::proto::{
    Edge as EdgeMessage, Mean as MeanMessage, Release, Vertex as VertexMessage,
};
use crate::privacy::Measure;

impl Release {
    pub(super) fn read_edge(&self, edge: EdgeMessage, measures: &[Measure]) -> Edge {
        let stderr = if edge.background {
            None
        } else {
            edge.stderr.or(self.edge_stderr)
        };
        let mut read = Edge {
            background: edge.background,
            shards: read_shards(edge.shards),
            ..Edge::new(edge.source, edge.target, edge.weight, stderr)
        };
        let centred = measures
            .iter()
            .map_while(|measure| Some(edge.measures.get(&measure.name)?.centred()));
        read.set_centred(measures, centred);
        read
    }

    pub(super) fn stderr_of_level(&self, level: usize) -> Option<f64> {
        match level {
            0 => self.group_stderr,
            _ => self.levels.get(level)?.stderr,
        }
    }

    pub(super) fn read_pair(&self, level: usize, edge: &EdgeMessage) -> Edge {
        let stderr = edge.stderr.or(self.stderr_of_level(level));
        Edge {
            shards: read_shards(edge.shards),
            ..Edge::new(&edge.source, &edge.target, edge.weight, stderr)
        }
    }

    pub(super) fn read_vertex(&self, vertex: &VertexMessage) -> Vertex {
        let strength = vertex.strength.or(vertex.out_strength);
        let stderr = vertex.stderr.or(vertex.out_stderr).or(self.vertex_stderr);
        let in_stderr = vertex.in_stderr.or(self.vertex_stderr);
        Vertex {
            id: vertex.id.clone(),
            strength: Estimate::if_published(strength, stderr),
            in_strength: Estimate::if_published(vertex.in_strength, in_stderr),
            later_groups: vertex.groups.iter().skip(1).cloned().collect(),
            group: vertex.group.clone(),
            shards: read_shards(vertex.shards),
            in_shards: read_shards(vertex.in_shards),
        }
    }

    /// Those fields of a release's JSON that a graph with no header has.
    pub(crate) fn json_of_graph(graph: &Graph) -> impl serde::Serialize {
        #[derive(serde::Serialize)]
        struct BareGraph {
            directed: bool,
            #[serde(skip_serializing_if = "Vec::is_empty")]
            by: Vec<String>,
            edges: Vec<EdgeMessage>,
            vertices: Vec<VertexMessage>,
            group_edges: Vec<EdgeMessage>,
        }
        BareGraph {
            directed: graph.directed,
            by: graph.by().into(),
            edges: edge_messages(graph, Graph::edges, None).collect(),
            vertices: vertex_messages(graph, None),
            group_edges: edge_messages(graph, |part| &part.group_edges, None).collect(),
        }
    }

    /// The whole snapshot as one chunk, however large.
    pub(crate) fn of_snapshot(snapshot: &Snapshot) -> Self {
        Self {
            edges: edge_messages(&snapshot.graph, Graph::edges, snapshot.edge_stderr).collect(),
            ..Self::without_edges(snapshot)
        }
    }

    /// Writes the JSON of [`Self::of_snapshot`], and holds only one edge's message at a time.
    #[cfg(feature = "files")]
    pub(crate) fn write_json(
        snapshot: &Snapshot,
        out: &mut impl std::io::Write,
    ) -> std::io::Result<()> {
        // No string can hold this, since its quotes would be escaped.
        const START_OF_EDGES: &str = r#","edges":["#;

        let text = serde_json::to_string(&Self::without_edges(snapshot))?;
        let (before, after) = text
            .split_once(START_OF_EDGES)
            .expect("a release has a list of edges");
        write!(out, "{before}{START_OF_EDGES}")?;
        let edges = edge_messages(&snapshot.graph, Graph::edges, snapshot.edge_stderr);
        for (position, edge) in edges.enumerate() {
            if position > 0 {
                out.write_all(b",")?;
            }
            serde_json::to_writer(&mut *out, &edge)?;
        }
        out.write_all(after.as_bytes())
    }

    fn without_edges(snapshot: &Snapshot) -> Self {
        let shards = snapshot
            .graph
            .ceilings
            .discovery
            .map(|discovery| discovery.shards);
        let mut release = Self {
            vertices: vertex_messages(&snapshot.graph, snapshot.vertex_stderr),
            edge_stderr: snapshot.edge_stderr,
            vertex_stderr: snapshot.vertex_stderr,
            group_edges: edge_messages(
                &snapshot.graph,
                |part| &part.group_edges,
                snapshot.group_stderr,
            )
            .collect(),
            group_stderr: snapshot.group_stderr,
            floor: snapshot.floor,
            min_weight: snapshot.min_weight,
            merged_shards: shards.filter(|&shards| shards != snapshot.header.shards),
            ..Self::with_header(&snapshot.header)
        };
        for (position, level) in release.levels.iter_mut().enumerate() {
            level.stderr = snapshot.level_stderrs[position];
            level.pairs =
                edge_messages(&snapshot.graph, |part| part.pairs(position), level.stderr).collect();
        }
        release
    }
}

/// `list_of` gives a graph's edges, or its pairs of groups.
fn edge_messages(
    graph: &Graph,
    list_of: impl Fn(&Graph) -> &[Edge],
    shared_stderr: Option<f64>,
) -> impl Iterator<Item = EdgeMessage> {
    graph.parts().flat_map(move |(category, part)| {
        list_of(part).iter().map(move |edge| {
            let means = graph.measures.iter().zip(edge.means());
            EdgeMessage {
                source: edge.source.clone(),
                target: edge.target.clone(),
                weight: edge.weight.value,
                background: edge.background,
                stderr: own_stderr(edge.weight, shared_stderr),
                shards: several(edge.shards),
                category: category.into(),
                measures: means
                    .map(|(measure, &mean)| (measure.name.clone(), MeanMessage::of(mean)))
                    .collect(),
            }
        })
    })
}

fn vertex_messages(graph: &Graph, shared_stderr: Option<f64>) -> Vec<VertexMessage> {
    let message = |vertex| vertex_message(vertex, graph, shared_stderr);
    let mut messages = Vec::new();
    for (category, part) in graph.parts() {
        // The table of groups is written once, below.
        let is_own = |vertex: &&Vertex| {
            category.is_empty() || vertex.strength.or(vertex.in_strength).is_some()
        };
        messages.extend(
            part.vertices
                .iter()
                .filter(is_own)
                .map(|vertex| VertexMessage {
                    category: category.into(),
                    ..message(vertex)
                }),
        );
    }
    messages.extend(graph.categories.table.iter().map(message));
    messages
}

fn vertex_message(vertex: &Vertex, graph: &Graph, shared_stderr: Option<f64>) -> VertexMessage {
    let value = |strength: Option<Estimate>| Some(strength?.value);
    let stderr = |strength: Option<Estimate>| own_stderr(strength?, shared_stderr);
    let mut message = VertexMessage {
        id: vertex.id.clone(),
        group: vertex.group.clone(),
        in_strength: value(vertex.in_strength),
        in_stderr: stderr(vertex.in_strength),
        shards: several(vertex.shards),
        in_shards: several(vertex.in_shards),
        ..VertexMessage::default()
    };
    if !graph.levels().is_empty() {
        message.groups = vertex.groups().map(String::from).collect();
    }
    message.set_strength(
        graph.directed,
        value(vertex.strength),
        stderr(vertex.strength),
    );
    message
}

fn several(shards: u16) -> Option<u32> {
    (shards > 1).then_some(shards.into())
}

fn read_shards(shards: Option<u32>) -> u16 {
    shards.map_or(1, |shards| shards.clamp(1, u16::MAX.into()) as u16)
}

/// An estimate's standard error, unless it is the one that the whole message shares.
fn own_stderr(estimate: Estimate, shared: Option<f64>) -> Option<f64> {
    if estimate.stderr == shared {
        None
    } else {
        estimate.stderr
    }
}
