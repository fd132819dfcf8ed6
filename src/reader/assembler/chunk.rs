//! A chunk as it is held. A message has room for categories and means in each of its edges and
//! vertices, which most streams have no use for.

use std::mem::take;

use prost::Message;

use crate::message::proto::{Edge as EdgeMessage, Release};
use crate::privacy::Measure;
use crate::reader::parts::Means;
use crate::reader::{Edge, Estimate, Graph, Vertex};

pub(super) struct Chunk {
    /// The message without its lists.
    pub fields: Release,
    /// The whole message's size on the wire.
    pub bytes: usize,
    edges: PackedEdges,
    vertices: List<Vertex>,
    /// By level.
    pairs: Vec<List<Edge>>,
}

impl Chunk {
    pub fn of(mut message: Release) -> Self {
        let bytes = message.encoded_len();
        let edges = take(&mut message.edges);
        let vertices = take(&mut message.vertices);
        // The first level's pairs are there twice.
        let mut pairs = vec![take(&mut message.group_edges)];
        pairs.extend(
            message
                .levels
                .iter_mut()
                .map(|level| take(&mut level.pairs))
                .skip(1),
        );

        let measures = message
            .header()
            .map(|header| header.measures)
            .unwrap_or_default();
        let read_pairs = |(level, pairs): (usize, Vec<EdgeMessage>)| {
            List::of(
                pairs,
                |pair| &mut pair.category,
                |pair| message.read_pair(level, &pair),
            )
        };
        Self {
            edges: PackedEdges::of(edges, &message, &measures),
            vertices: List::of(
                vertices,
                |vertex| &mut vertex.category,
                |vertex| message.read_vertex(&vertex),
            ),
            pairs: pairs.into_iter().enumerate().map(read_pairs).collect(),
            fields: message,
            bytes,
        }
    }

    /// Each with its category.
    pub fn edges(&self) -> impl Iterator<Item = (&[String], Edge)> {
        self.edges.iter()
    }

    pub fn edge_count(&self) -> usize {
        self.edges.edges.len()
    }

    pub fn append_vertices_and_pairs_to(&self, graph: &mut Graph) {
        for (category, vertex) in self.vertices.iter() {
            graph.add_vertex(category, vertex.clone());
        }
        for (level, pairs) in self.pairs.iter().enumerate() {
            for (category, pair) in pairs.iter() {
                graph.part_for(category).pairs_mut(level).push(pair.clone());
            }
        }
    }
}

struct List<T> {
    items: Vec<T>,
    /// That of each item, or none at all.
    categories: Vec<Vec<String>>,
}

impl<T> List<T> {
    fn of<M>(
        mut messages: Vec<M>,
        category_of: fn(&mut M) -> &mut Vec<String>,
        read: impl FnMut(M) -> T,
    ) -> Self {
        let categories = take_categories(&mut messages, category_of);
        // This uses the messages' memory again.
        let mut items: Vec<_> = messages.into_iter().map(read).collect();
        items.shrink_to_fit();
        Self { items, categories }
    }

    fn iter(&self) -> impl Iterator<Item = (&[String], &T)> {
        each_category(&self.categories).zip(&self.items)
    }
}

/// Edges in under half the memory of a list of [`Edge`].
struct PackedEdges {
    /// Each edge's source and target in turn.
    labels: String,
    edges: Vec<PackedEdge>,
    /// Those of each edge, or none at all.
    means: Vec<Option<Box<Means>>>,
    /// The same.
    categories: Vec<Vec<String>>,
}

struct PackedEdge {
    source_bytes: u32,
    target_bytes: u32,
    weight: f64,
    stderr: f64,
    has_stderr: bool,
    background: bool,
    shards: u16,
}

impl PackedEdges {
    fn of(mut messages: Vec<EdgeMessage>, release: &Release, measures: &[Measure]) -> Self {
        let mut packed = Self {
            labels: String::with_capacity(
                messages
                    .iter()
                    .map(|edge| edge.source.len() + edge.target.len())
                    .sum(),
            ),
            edges: Vec::with_capacity(messages.len()),
            means: Vec::new(),
            categories: take_categories(&mut messages, |edge| &mut edge.category),
        };
        for message in messages {
            let edge = release.read_edge(message, measures);
            packed.labels.push_str(&edge.source);
            packed.labels.push_str(&edge.target);
            packed.edges.push(PackedEdge {
                source_bytes: edge.source.len() as u32,
                target_bytes: edge.target.len() as u32,
                weight: edge.weight.value,
                stderr: edge.weight.stderr.unwrap_or_default(),
                has_stderr: edge.weight.stderr.is_some(),
                background: edge.background,
                shards: edge.shards,
            });
            if !measures.is_empty() {
                packed.means.push(edge.means);
            }
        }
        packed
    }

    fn iter(&self) -> impl Iterator<Item = (&[String], Edge)> {
        let mut labels = self.labels.as_str();
        let mut take_label = move |bytes: u32| {
            let (label, rest) = labels.split_at(bytes as usize);
            labels = rest;
            label
        };
        let edges = self
            .edges
            .iter()
            .enumerate()
            .map(move |(position, edge)| Edge {
                source: take_label(edge.source_bytes).into(),
                target: take_label(edge.target_bytes).into(),
                weight: Estimate {
                    value: edge.weight,
                    stderr: edge.has_stderr.then_some(edge.stderr),
                },
                background: edge.background,
                shards: edge.shards,
                means: self.means.get(position).cloned().flatten(),
            });
        each_category(&self.categories).zip(edges)
    }
}

/// That of each message, or none at all.
fn take_categories<M>(
    messages: &mut [M],
    category_of: fn(&mut M) -> &mut Vec<String>,
) -> Vec<Vec<String>> {
    if messages
        .iter_mut()
        .all(|message| category_of(message).is_empty())
    {
        return Vec::new();
    }
    messages.iter_mut().map(category_of).map(take).collect()
}

/// It goes on for ever.
fn each_category(categories: &[Vec<String>]) -> impl Iterator<Item = &[String]> {
    categories
        .iter()
        .map(Vec::as_slice)
        .chain(std::iter::repeat(&[][..]))
}
