//! Writes a release as records of the output topic, one for each chunk.

use prost::Message;

use super::Encoding;
use super::detailed::{DetailedChunks, is_detailed};
use crate::mechanism::{Release, ReleaseKind, ReleasedEdge, ReleasedVertex};
use crate::message::proto::{self, release::Kind};

/// Half of a default broker's limit. It decides a release's bytes, so a retry needs it unchanged.
pub(crate) const MAX_CHUNK_BYTES: usize = 512 << 10;
/// Ample for everything in a chunk but its edges and vertices.
const HEADER_BYTES: usize = 4 << 10;
/// The tag and length of `Vertex.group`. Counted as text, they also cover its name in JSON.
const GROUP_FIELD_BYTES: usize = 3;

// The protobuf tags of `Release.edges` and of the fields of `Edge`.
const EDGES_TAG: [u8; 2] = [0x8a, 0x01];
const SOURCE_TAG: u8 = 0x0a;
const TARGET_TAG: u8 = 0x12;
const WEIGHT_TAG: u8 = 0x19;
const STDERR_TAG: u8 = 0x29;
/// A tag and a double. Counted as text, they also cover a standard error and its name in JSON.
const DOUBLE_FIELD_BYTES: usize = 1 + size_of::<f64>();
/// The bit that is set in each byte of a varint but the last. A smaller number takes one byte.
const VARINT_CONTINUES: u8 = 0x80;

impl Release<'_> {
    /// The `Release` messages for the output topic: at least one, each under 512 KiB.
    pub fn encode(&self, encoding: Encoding) -> Vec<Vec<u8>> {
        let chunks = ReleaseEncoder::new(encoding).finish(self);
        chunks.into_iter().map(EncodedChunk::into_record).collect()
    }
}

/// About how many times larger a chunk is as JSON.
const JSON_GROWTH: usize = 3;

/// A chunk that waits to be sent. It is held as protobuf, which is the smaller form.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct EncodedChunk {
    protobuf: Vec<u8>,
    encoding: Encoding,
}

impl EncodedChunk {
    /// The size of its record, which for JSON is an estimate.
    pub fn record_bytes(&self) -> usize {
        match self.encoding {
            Encoding::Protobuf => self.protobuf.len(),
            Encoding::Json => JSON_GROWTH * self.protobuf.len(),
        }
    }

    pub fn into_record(self) -> Vec<u8> {
        match self.encoding {
            Encoding::Protobuf => self.protobuf,
            Encoding::Json => {
                let message =
                    proto::Release::decode(&self.protobuf[..]).expect("it was encoded here");
                serde_json::to_vec(&message).expect("a release is valid JSON")
            }
        }
    }
}

/// Encodes a release that comes in parts. Where the parts end makes no difference to the bytes.
///
/// It fills chunks with the edges, the vertices and then the group edges, by an upper bound on
/// their size.
pub(crate) struct ReleaseEncoder<'a> {
    encoding: Encoding,
    full_chunks: Vec<Chunk<'a>>,
    open_chunk: Chunk<'a>,
    space: ChunkSpace,
    /// In place of those, for a release with categories, measures or levels.
    detailed: Option<DetailedChunks>,
}

impl<'a> ReleaseEncoder<'a> {
    pub fn new(encoding: Encoding) -> Self {
        Self {
            encoding,
            full_chunks: Vec::new(),
            open_chunk: Chunk::default(),
            space: ChunkSpace::of_empty_chunk(encoding),
            detailed: None,
        }
    }

    /// Takes the edges of a part that is not the last.
    pub fn add(&mut self, part: &Release<'a>) {
        if is_detailed(part.header()) {
            let no_chunks = || DetailedChunks::new(self.encoding, MAX_CHUNK_BYTES - HEADER_BYTES);
            let chunks = self.detailed.get_or_insert_with(no_chunks);
            return chunks.add_edges(edge_messages(part.edges()), part);
        }

        let mut edges = part.edges();
        while !edges.is_empty() {
            self.make_space();
            let fitting = self.space.take(&mut edges, edge_text_bytes);
            for edge in fitting {
                append_edge(&mut self.open_chunk.edges, edge);
            }
        }
    }

    /// The chunks of the whole release.
    pub fn finish(self, last_part: &'a Release<'a>) -> Vec<EncodedChunk> {
        let encoding = self.encoding;
        let chunks = self.finish_as_protobuf(last_part).into_iter();
        chunks
            .map(|protobuf| EncodedChunk { protobuf, encoding })
            .collect()
    }

    fn finish_as_protobuf(mut self, last_part: &'a Release<'a>) -> Vec<Vec<u8>> {
        self.add(last_part);
        if let Some(mut chunks) = self.detailed {
            chunks.add_vertices(
                vertex_messages(last_part.vertices(), last_part.header().directed),
                last_part,
            );
            for (level, pairs) in last_part.pairs().iter().enumerate() {
                chunks.add_pairs(level, edge_messages(&pairs.edges), last_part);
            }
            return chunks.into_protobuf(&shared_fields(last_part));
        }

        let mut vertices = last_part.vertices();
        let mut group_edges = last_part.group_edges();
        while !vertices.is_empty() || !group_edges.is_empty() {
            self.make_space();
            self.open_chunk.vertices = self.space.take(&mut vertices, vertex_text_bytes);
            self.open_chunk.group_edges = self.space.take(&mut group_edges, edge_text_bytes);
        }

        let mut chunks = self.full_chunks;
        chunks.push(self.open_chunk);
        let template = proto::Release {
            chunks: chunks.len() as u32,
            ..shared_fields(last_part)
        };
        let mut records = Vec::with_capacity(chunks.len());
        for (index, mut chunk) in chunks.into_iter().enumerate() {
            let without_edges = proto::Release {
                chunk: index as u32,
                vertices: vertex_messages(chunk.vertices, last_part.header().directed),
                group_edges: edge_messages(chunk.group_edges),
                ..template.clone()
            };
            chunk.edges.splice(..0, without_edges.encode_to_vec());
            records.push(chunk.edges);
        }
        records
    }

    fn make_space(&mut self) {
        if self.space.is_full {
            // The release has turned out large, so the next chunk is spared growing by steps.
            let next_chunk = Chunk {
                edges: Vec::with_capacity(self.open_chunk.edges.len() * 9 / 8 + HEADER_BYTES),
                ..Chunk::default()
            };
            let full_chunk = std::mem::replace(&mut self.open_chunk, next_chunk);
            self.full_chunks.push(full_chunk);
            self.space = ChunkSpace::of_empty_chunk(self.encoding);
        }
    }
}

/// What every chunk of a release repeats, but for their number.
fn shared_fields(release: &Release<'_>) -> proto::Release {
    let kind = match release.kind() {
        ReleaseKind::Snapshot => Kind::Snapshot,
        ReleaseKind::Delta => Kind::Delta,
    };
    let mut shared = proto::Release {
        kind: kind.into(),
        edge_stderr: release.edge_stderr(),
        vertex_stderr: release.vertex_stderr(),
        group_stderr: release.group_stderr(),
        floor: release.floor(),
        ..proto::Release::with_header(release.header())
    };
    for (level, pairs) in shared.levels.iter_mut().zip(release.pairs()) {
        level.stderr = Some(pairs.stderr);
    }
    shared
}

/// The edges and vertices that go into one record.
#[derive(Default)]
struct Chunk<'a> {
    /// Already encoded, while they wait for the number of chunks to be known. They end the record.
    edges: Vec<u8>,
    vertices: &'a [ReleasedVertex<'a>],
    group_edges: &'a [ReleasedEdge<'a>],
}

fn edge_text_bytes(edge: &ReleasedEdge<'_>) -> usize {
    edge.source.len() + edge.target.len() + stderr_bytes(edge.stderr)
}

#[inline]
fn stderr_bytes(stderr: Option<f64>) -> usize {
    stderr.map_or(0, |_| DOUBLE_FIELD_BYTES)
}

fn vertex_text_bytes(vertex: &ReleasedVertex<'_>) -> usize {
    let group_bytes = vertex.group.map(|name| name.len() + GROUP_FIELD_BYTES);
    let error_bytes = stderr_bytes(vertex.stderr) + stderr_bytes(vertex.in_stderr);
    vertex.id.len() + group_bytes.unwrap_or(0) + error_bytes
}

/// The space in a chunk that is being filled.
struct ChunkSpace {
    used_bytes: usize,
    /// An item did not fit, so nothing later may go in ahead of it.
    is_full: bool,
    /// The most bytes that one byte of a label can take once it is escaped.
    bytes_per_label_byte: usize,
    /// The most bytes that an edge or a vertex takes besides its labels.
    bytes_per_item: usize,
}

impl ChunkSpace {
    fn of_empty_chunk(encoding: Encoding) -> Self {
        match encoding {
            Encoding::Protobuf => Self {
                used_bytes: 0,
                is_full: false,
                bytes_per_label_byte: 1,
                bytes_per_item: 26,
            },
            Encoding::Json => Self {
                used_bytes: 0,
                is_full: false,
                bytes_per_label_byte: 6,
                bytes_per_item: 100,
            },
        }
    }

    /// Takes as many items off the front as there is room for. An empty chunk takes at least one.
    fn take<'a, T>(&mut self, items: &mut &'a [T], label_bytes: impl Fn(&T) -> usize) -> &'a [T] {
        let mut count = 0;
        for item in *items {
            let bytes = label_bytes(item) * self.bytes_per_label_byte + self.bytes_per_item;
            let fits = self.used_bytes + bytes <= MAX_CHUNK_BYTES - HEADER_BYTES;
            self.is_full |= !fits && self.used_bytes > 0;
            if self.is_full {
                break;
            }
            self.used_bytes += bytes;
            count += 1;
        }

        let (taken, rest) = items.split_at(count);
        *items = rest;
        taken
    }
}

fn vertex_messages(vertices: &[ReleasedVertex<'_>], directed: bool) -> Vec<proto::Vertex> {
    let message = |vertex: &ReleasedVertex<'_>| {
        let mut message = proto::Vertex {
            id: vertex.id.into(),
            group: vertex.group.map(String::from),
            in_strength: vertex.in_strength,
            in_stderr: vertex.in_stderr,
            ..proto::Vertex::default()
        };
        message.set_strength(directed, vertex.strength, vertex.stderr);
        message
    };
    vertices.iter().map(message).collect()
}

fn edge_messages(edges: &[ReleasedEdge<'_>]) -> Vec<proto::Edge> {
    let message = |edge: &ReleasedEdge<'_>| proto::Edge {
        source: edge.source.into(),
        target: edge.target.into(),
        weight: edge.weight,
        stderr: edge.stderr,
        ..proto::Edge::default()
    };
    edges.iter().map(message).collect()
}

/// Writes one of `Release.edges` directly, since the generated type would copy every label.
fn append_edge(bytes: &mut Vec<u8>, edge: &ReleasedEdge<'_>) {
    let label_bytes = label_field_bytes(edge.source) + label_field_bytes(edge.target);
    bytes.extend_from_slice(&EDGES_TAG);
    append_length(
        bytes,
        label_bytes + DOUBLE_FIELD_BYTES + stderr_bytes(edge.stderr),
    );

    append_label(bytes, SOURCE_TAG, edge.source);
    append_label(bytes, TARGET_TAG, edge.target);
    bytes.push(WEIGHT_TAG);
    bytes.extend_from_slice(&edge.weight.to_le_bytes());
    if let Some(stderr) = edge.stderr {
        bytes.push(STDERR_TAG);
        bytes.extend_from_slice(&stderr.to_le_bytes());
    }
}

#[inline]
fn append_label(bytes: &mut Vec<u8>, tag: u8, label: &str) {
    bytes.push(tag);
    append_length(bytes, label.len());
    bytes.extend_from_slice(label.as_bytes());
}

/// How many bytes [`append_label`] writes.
#[inline]
fn label_field_bytes(label: &str) -> usize {
    let tag_bytes = 1;
    let length_bytes = if fits_one_byte(label.len()) { 1 } else { 2 };
    tag_bytes + length_bytes + label.len()
}

/// Writes a varint. Labels are at most 1,024 bytes, so two bytes are always enough.
#[inline]
fn append_length(bytes: &mut Vec<u8>, length: usize) {
    if fits_one_byte(length) {
        bytes.push(length as u8);
    } else {
        bytes.extend_from_slice(&[length as u8 | VARINT_CONTINUES, (length >> 7) as u8]);
    }
}

#[inline]
fn fits_one_byte(length: usize) -> bool {
    length < usize::from(VARINT_CONTINUES)
}
