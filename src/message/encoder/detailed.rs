//! Writes a release that has categories, measures or levels. It goes through the generated types,
//! which `release.rs` spares every other stream.

use prost::Message;
use serde::Serialize;

use super::Encoding;
use crate::mechanism::{Header, Release};
use crate::message::proto;

/// At least what a list takes to hold one more item: a tag and a length, or a comma.
const BYTES_AROUND_ITEM: usize = 6;

pub(super) fn is_detailed(header: &Header) -> bool {
    !header.by.is_empty() || !header.measures.is_empty() || !header.levels.is_empty()
}

/// The chunks so far, with nothing but their lists.
pub(super) struct DetailedChunks {
    encoding: Encoding,
    max_bytes: usize,
    /// In protobuf, which takes a tenth of the memory.
    full_chunks: Vec<Vec<u8>>,
    open_chunk: proto::Release,
    /// In that chunk.
    used_bytes: usize,
}

impl DetailedChunks {
    /// `max_bytes` is for a chunk's lists.
    pub fn new(encoding: Encoding, max_bytes: usize) -> Self {
        Self {
            encoding,
            max_bytes,
            full_chunks: Vec::new(),
            open_chunk: proto::Release::default(),
            used_bytes: 0,
        }
    }

    /// `edges` are the part's own, without their categories and measures.
    pub fn add_edges(&mut self, edges: Vec<proto::Edge>, part: &Release<'_>) {
        for (position, mut edge) in edges.into_iter().enumerate() {
            edge.category = part.edge_category(position).owned_values();
            for (measure, mean) in part.header().measures.iter().zip(part.edge_means(position)) {
                edge.measures
                    .insert(measure.name.clone(), proto::Mean::of(mean));
            }
            self.chunk_for(&edge).edges.push(edge);
        }
    }

    pub fn add_vertices(&mut self, vertices: Vec<proto::Vertex>, part: &Release<'_>) {
        for (position, mut vertex) in vertices.into_iter().enumerate() {
            vertex.category = part.vertex_category(position).owned_values();
            vertex.groups = part
                .vertex_groups(position)
                .iter()
                .map(|&name| name.into())
                .collect();
            self.chunk_for(&vertex).vertices.push(vertex);
        }
    }

    pub fn add_pairs(&mut self, level: usize, pairs: Vec<proto::Edge>, part: &Release<'_>) {
        let is_named = level < part.header().levels.len();
        for (position, mut pair) in pairs.into_iter().enumerate() {
            pair.category = part.pairs()[level].category(position).owned_values();
            if level == 0 {
                self.chunk_for(&pair).group_edges.push(pair.clone());
            }
            if is_named {
                let levels = &mut self.chunk_for(&pair).levels;
                levels.resize_with(levels.len().max(level + 1), proto::Level::default);
                levels[level].pairs.push(pair);
            }
        }
    }

    /// `shared` has what every chunk repeats.
    pub fn into_protobuf(mut self, shared: &proto::Release) -> Vec<Vec<u8>> {
        self.close_chunk();
        let count = self.full_chunks.len() as u32;
        let record = |(chunk, lists): (u32, Vec<u8>)| {
            let lists = proto::Release::decode(&lists[..]).expect("it was encoded here");
            let mut message = proto::Release {
                chunk,
                chunks: count,
                edges: lists.edges,
                vertices: lists.vertices,
                group_edges: lists.group_edges,
                ..shared.clone()
            };
            for (level, own) in message.levels.iter_mut().zip(lists.levels) {
                level.pairs = own.pairs;
            }
            message.encode_to_vec()
        };
        (0..).zip(self.full_chunks).map(record).collect()
    }

    fn chunk_for(&mut self, item: &(impl Message + Serialize)) -> &mut proto::Release {
        let own_bytes = match self.encoding {
            Encoding::Protobuf => item.encoded_len(),
            Encoding::Json => serde_json::to_vec(item)
                .expect("a release is valid JSON")
                .len(),
        };
        let bytes = own_bytes + BYTES_AROUND_ITEM;
        if self.used_bytes + bytes > self.max_bytes {
            self.close_chunk();
        }
        self.used_bytes += bytes;
        &mut self.open_chunk
    }

    fn close_chunk(&mut self) {
        let lists = std::mem::take(&mut self.open_chunk);
        self.full_chunks.push(lists.encode_to_vec());
        self.used_bytes = 0;
    }
}
