//! A chunk as it is held. A message has room for categories and means in each of its edges and
//! vertices, which most streams have no use for.

use std::mem::take;

use prost::Message;

use crate::message::proto::{Edge as EdgeMessage, Release};
use crate::reader::parts::Means;
use crate::reader::{Edge, Estimate, Graph, Vertex};

pub(super) struct Chunk {
    /// The message without its lists.
    pub fields: Release,
    /// The whole message's size on the wire.
    pub bytes: usize,
    edges: List<HeldEdge>,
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
            edges: List::of(
                edges,
                |edge| &mut edge.category,
                |edge| message.read_edge(&edge, &measures).into(),
            ),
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
        self.edges
            .iter()
            .map(|(category, edge)| (category, edge.into()))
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
        let mut categories = Vec::new();
        if messages
            .iter_mut()
            .any(|message| !category_of(message).is_empty())
        {
            categories.extend(messages.iter_mut().map(category_of).map(take));
        }
        // This uses the messages' memory again.
        let mut items: Vec<_> = messages.into_iter().map(read).collect();
        items.shrink_to_fit();
        Self { items, categories }
    }

    fn iter(&self) -> impl Iterator<Item = (&[String], &T)> {
        let categories = self.categories.iter().map(Vec::as_slice);
        categories
            .chain(std::iter::repeat(&[][..]))
            .zip(&self.items)
    }
}

/// An [`Edge`] whose labels cannot grow, which makes it smaller.
struct HeldEdge {
    source: Box<str>,
    target: Box<str>,
    weight: Estimate,
    background: bool,
    shards: u16,
    means: Option<Box<Means>>,
}

impl From<Edge> for HeldEdge {
    fn from(edge: Edge) -> Self {
        Self {
            source: edge.source.into(),
            target: edge.target.into(),
            weight: edge.weight,
            background: edge.background,
            shards: edge.shards,
            means: edge.means,
        }
    }
}

impl From<&HeldEdge> for Edge {
    fn from(edge: &HeldEdge) -> Self {
        Self {
            source: String::from(&*edge.source),
            target: String::from(&*edge.target),
            weight: edge.weight,
            background: edge.background,
            shards: edge.shards,
            means: edge.means.clone(),
        }
    }
}
