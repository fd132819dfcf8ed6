//! One round as a reader holds it: owned, whole and merged over shards.

use super::dates::Dates;
use super::{CategoryChoice, Discovery, Edge, Estimate, Graph, UNNAMED_LEVEL, Vertex};
use crate::graph::{MAX_LEVELS, Zone};
use crate::mechanism::{Header, LevelHeader, Release};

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
    /// The same by level.
    pub(crate) level_stderrs: [Option<f64>; MAX_LEVELS],
    /// The highest of the shards' [floors](Release::floor).
    pub floor: Option<f64>,
    /// Set if a reader has left out the edges that are lighter.
    pub min_weight: Option<f64>,
}

impl Snapshot {
    pub(crate) fn leave_out_edges_under(&mut self, min_weight: f64) {
        let is_heavy = |edge: &Edge| edge.weight.value >= min_weight;
        for part in self.graph.parts_mut() {
            part.edges.retain(is_heavy);
        }
        if !self.graph.by().is_empty() {
            // The sum is of the rows that are left, and has a background of its own.
            let mut background = std::mem::take(&mut self.graph.edges);
            background.retain(|edge| edge.background && is_heavy(edge));
            self.graph.consolidate();
            self.graph.edit_edges(|edges| {
                edges.retain(|edge| !edge.background);
                edges.append(&mut background);
            });
        }
        self.min_weight = Some(self.min_weight.unwrap_or(min_weight).max(min_weight));
    }

    /// Gives its times in this zone, unless the stream has its own.
    pub(crate) fn show_in(&mut self, zone: Zone) {
        if self.header.end.is_some() {
            self.header.zone.get_or_insert(zone);
            self.graph.dates = Dates::of(&self.header);
        }
    }

    /// The same with the chosen categories alone.
    pub(crate) fn of_categories(&self, choice: &CategoryChoice) -> Self {
        Self {
            header: self.header.clone(),
            graph: self.graph.of_categories(choice),
            ..*self
        }
    }

    /// The same with the pairs of the level at this position in the edges' place.
    pub(crate) fn of_pairs(&self, level: usize) -> Self {
        let unnamed = || LevelHeader {
            name: UNNAMED_LEVEL.into(),
            is_watched: self.header.watches_pairs(level),
            cells: None,
        };
        let chosen = self
            .header
            .levels
            .get(level)
            .cloned()
            .unwrap_or_else(unnamed);
        Self {
            header: Header {
                measures: Vec::new(),
                levels: Vec::new(),
                chosen_level: Some(chosen),
                ..self.header.clone()
            },
            graph: self.graph.of_pairs(level),
            edge_stderr: self.level_stderrs[level],
            vertex_stderr: None,
            group_stderr: None,
            level_stderrs: [None; MAX_LEVELS],
            floor: None,
            min_weight: None,
        }
    }

    /// Notes on the graph how its strengths and pairs were published, by this many shards.
    pub(super) fn note_discoveries(&mut self, shards: u32) {
        let discovery = |stderr| {
            Some(Discovery {
                shards,
                ..Discovery::of(&self.header, stderr)?
            })
        };
        self.graph.set_discovery(discovery(self.vertex_stderr));
        for (level, &stderr) in self.level_stderrs.iter().enumerate() {
            if stderr.is_some() && self.header.watches_pairs(level) {
                self.graph.set_pair_discovery(level, discovery(stderr));
            }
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

        let mut graph = Graph::under(&header, release.floor());
        if header.by.is_empty() {
            graph.edges.reserve_exact(release.edges().len());
            graph.vertices.reserve_exact(release.vertices().len());
        }
        for (position, released) in release.edges().iter().enumerate() {
            let mut edge = Edge::of_released(released, edge_stderr);
            edge.set_means(release.edge_means(position));
            graph
                .part_for(&release.edge_category(position).owned_values())
                .edges
                .push(edge);
        }
        for (position, released) in release.vertices().iter().enumerate() {
            let vertex = Vertex {
                strength: Estimate::if_published(
                    released.strength,
                    released.stderr.or(vertex_stderr),
                ),
                in_strength: Estimate::if_published(
                    released.in_strength,
                    released.in_stderr.or(vertex_stderr),
                ),
                later_groups: release
                    .vertex_groups(position)
                    .iter()
                    .skip(1)
                    .map(|&name| name.into())
                    .collect(),
                ..Vertex::new(released.id, released.group)
            };
            graph.add_vertex(&release.vertex_category(position).owned_values(), vertex);
        }
        let mut level_stderrs = [None; MAX_LEVELS];
        for (level, pairs) in release.pairs().iter().enumerate() {
            level_stderrs[level] = Some(pairs.stderr);
            for (position, released) in pairs.edges.iter().enumerate() {
                let part = graph.part_for(&pairs.category(position).owned_values());
                part.pairs_mut(level)
                    .push(Edge::of_released(released, Some(pairs.stderr)));
            }
        }
        if !header.by.is_empty() || graph.has_levels_of_cells() {
            graph.consolidate();
        }
        let mut snapshot = Self {
            header,
            graph,
            edge_stderr,
            vertex_stderr,
            group_stderr: release.group_stderr(),
            level_stderrs,
            floor: release.floor(),
            min_weight: None,
        };
        snapshot.note_discoveries(release.header().shards);
        snapshot
    }
}
