//! One round as a reader holds it: owned, whole and merged over shards.

use super::dates::Dates;
use super::{Discovery, Edge, Estimate, Graph, Vertex};
use crate::graph::Zone;
use crate::mechanism::{Header, Release, ReleasedEdge};

/// A whole round: its header and its graph.
///
/// It comes from an [`Assembler`](super::Assembler), or from each shard's [`Release`] by
/// [`Snapshot::of_shards`].
///
/// ```
/// # let mut assembler = hushgraph::Assembler::default();
/// assembler.push(br#"{"round": 1, "shards": 1, "chunks": 1, "mechanism": "tracking",
///     "stream": "calls", "epsilon": 1,
///     "edges": [{"source": "Lima", "target": "Oslo", "weight": 400}]}"#)?;
/// assembler.next_round();
///
/// let snapshot: hushgraph::Snapshot = assembler.snapshot().expect("a round is whole");
/// assert_eq!(snapshot.header.stream, "calls");
/// assert_eq!(snapshot.header.guarantee.epsilon, 1.0);
/// assert_eq!(snapshot.graph.edges().len(), 1);
/// # Ok::<(), hushgraph::ReadError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The round and its guarantee. Once shards are merged, it says shard 0 of 1.
    pub header: Header,
    /// The graph.
    pub graph: Graph,
    /// The typical standard error of an edge that one shard lists.
    pub edge_stderr: Option<f64>,
    /// The typical standard error of a strength that one shard lists.
    pub vertex_stderr: Option<f64>,
    /// The typical standard error of a pair of groups in one shard.
    pub group_stderr: Option<f64>,
    /// The highest of the shards' [floors](Release::floor).
    pub floor: Option<f64>,
    /// Set if a reader has left out the edges that are lighter.
    pub min_weight: Option<f64>,
}

impl Snapshot {
    pub(crate) fn leave_out_edges_under(&mut self, min_weight: f64) {
        self.graph
            .edges
            .retain(|edge| edge.weight.value >= min_weight);
        self.min_weight = Some(self.min_weight.unwrap_or(min_weight).max(min_weight));
    }

    /// Gives its times in this zone, unless the stream has its own.
    pub(crate) fn show_in(&mut self, zone: Zone) {
        if self.header.end.is_some() {
            self.header.zone.get_or_insert(zone);
            self.graph.dates = Dates::of(&self.header);
        }
    }

    /// All but its lists.
    pub(crate) fn without_graph(&self) -> Self {
        let mut graph = Graph::under(&self.header, self.floor);
        graph.ceilings.discovery = self.graph.ceilings.discovery;
        Self {
            header: self.header.clone(),
            graph,
            ..*self
        }
    }
}

/// Deprecated in favour of [`Snapshot::of_shards`]: this takes one shard's release for the whole
/// graph, even if the stream has more.
impl From<&Release<'_>> for Snapshot {
    fn from(release: &Release<'_>) -> Self {
        let header = release.header().clone();
        let edge_stderr = release.edge_stderr();
        let vertex_stderr = release.vertex_stderr();
        let group_stderr = release.group_stderr();

        let vertices = release.vertices().iter().map(|vertex| Vertex {
            strength: Estimate::if_published(vertex.strength, vertex.stderr.or(vertex_stderr)),
            in_strength: Estimate::if_published(
                vertex.in_strength,
                vertex.in_stderr.or(vertex_stderr),
            ),
            ..Vertex::new(vertex.id, vertex.group)
        });
        let mut graph = Graph {
            edges: owned_edges(release.edges(), edge_stderr),
            vertices: vertices.collect(),
            group_edges: owned_edges(release.group_edges(), group_stderr),
            ..Graph::under(&header, release.floor())
        };
        graph.set_discovery(Discovery::of(&header, vertex_stderr));

        Self {
            header,
            graph,
            edge_stderr,
            vertex_stderr,
            group_stderr,
            floor: release.floor(),
            min_weight: None,
        }
    }
}

fn owned_edges(edges: &[ReleasedEdge<'_>], stderr: Option<f64>) -> Vec<Edge> {
    let owned = |edge: &ReleasedEdge<'_>| Edge::of_released(edge, stderr);
    edges.iter().map(owned).collect()
}
