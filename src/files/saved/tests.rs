//! Releases that are written in each format and read back.

use proptest::collection::vec;
use proptest::prelude::*;
use prost::Message;
use serde_json::json;

use super::SavedFile;
use crate::answers::{Archive, Round, guarantee_json};
use crate::engine::{Clock, Engine, Stream};
use crate::files::read::tests::file;
use crate::files::write::{Exporter, Format};
use crate::graph::{Event, Length};
use crate::mechanism::Guarantee;
use crate::message::proto;
use crate::privacy::{ContributorBounds, Mechanism, Privacy};
use crate::reader::{Graph, Snapshot};
use crate::testing::{DIRECTED, UNDIRECTED, key, seeded};

pub(crate) const FORMATS: [Format; 5] = [
    Format::Jsonl,
    Format::Csv,
    Format::Parquet,
    Format::Graphml,
    Format::Mtx,
];

/// Labels of any characters, and often of those that some format has to quote or escape.
const AWKWARD_LABEL: &str =
    "(?s)(.|[\"',;#%=+<&\\\\ \t\r\n\u{0}\u{1b}\u{85}\u{feff}\u{202e}]|\\\\u\\{41\\}|NA|007){1,5}";

/// A filled-in release of one round. The first two events' edges, reversed, are known edges. If
/// there is an odd number of events, the first one's source is in a group named like its target.
pub(crate) fn snapshot_of(events: &[Event<'_>], directed: bool) -> Snapshot {
    let mut privacy = Privacy::new(1.0);
    for event in events.iter().take(2) {
        privacy
            .known_edges
            .push((event.target.into(), event.source.into()));
    }
    if events.len() % 2 == 1 {
        privacy.groups = vec![(events[0].source.into(), events[0].target.into())];
    }
    let stream = Stream {
        directed,
        horizon: 1,
        ..Stream::new("test", privacy, Clock::Events(1000))
    };

    let mut engine = Engine::new(stream, key(1)).unwrap();
    for event in events {
        engine.push(event).unwrap();
    }
    engine.close_round();

    let mut snapshot = Snapshot::from(&engine.release().unwrap());
    snapshot.graph.fill();
    snapshot
}

pub(crate) fn export(snapshot: &Snapshot, format: Format) -> Vec<u8> {
    let mut exporter = Exporter::new(format);
    exporter.marks_background = true;
    let mut bytes = Vec::new();
    exporter.write(snapshot, &mut bytes).unwrap();
    exporter.finish(&mut bytes).unwrap();
    bytes
}

/// The last round of a file of these bytes.
pub(crate) fn read_back(bytes: &[u8], directed: Option<bool>) -> anyhow::Result<Round> {
    let file = file(bytes);
    let mut saved = SavedFile::open(file.path(), directed)?;
    let latest = saved.span()?.latest;
    Ok(Round::clone(&*saved.round(latest)?))
}

/// As much of a graph as a format has room for.
fn part_kept_by(format: Format, graph: &Graph) -> Graph {
    let mut kept = graph.clone();
    if format != Format::Graphml {
        kept.vertices.clear();
        kept.group_edges.clear();
        kept.set_discovery(None);
    }
    for edge in &mut kept.edges {
        edge.weight.stderr = match format {
            Format::Mtx => None,
            // These errors are from 1 to 10, so the weights have one decimal.
            Format::Csv => edge
                .weight
                .stderr
                .map(|exact| (10.0 * exact).round() / 10.0),
            _ => edge.weight.stderr,
        };
    }
    kept
}

#[test]
fn no_label_is_a_formula_and_plain_numbers_are_left_alone() {
    let labels = ["=1+1", "@cmd", "-x", "+1", "-2.5", "'=a", " =b"];
    let events = labels.map(|label| Event::new(label, "z").weight(9000.0));
    let snapshot = snapshot_of(&events, UNDIRECTED);
    let csv = String::from_utf8(export(&snapshot, Format::Csv)).unwrap();

    let sources: Vec<_> = csv
        .lines()
        .skip(1)
        .filter(|line| line.contains(",false"))
        .map(|line| line.split(',').next().unwrap())
        .collect();
    assert_eq!(
        sources,
        ["\"' =b\"", "''=a", "+1", "-2.5", "'-x", "'=1+1", "'@cmd"]
    );
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_writers_output_reads_back_equal(
        labels in vec(AWKWARD_LABEL, 6),
        edges in vec((0..6usize, 0..6usize, 1..150u32), 0..30),
        directed: bool,
    ) {
        let mut events = Vec::new();
        for (source, target, weight) in edges {
            events.push(Event::new(&labels[source], &labels[target]).weight(f64::from(weight)));
        }
        let snapshot = snapshot_of(&events, directed);

        for format in FORMATS {
            let expected = part_kept_by(format, &snapshot.graph);
            let round = read_back(&export(&snapshot, format), Some(directed)).unwrap();
            match round.snapshot() {
                Some(read) => prop_assert_eq!(read, &snapshot),
                None => prop_assert_eq!(round.graph(), &expected, "{:?}", format),
            }
        }
    }
}

#[test]
fn every_format_carries_groups_as_text() {
    let snapshot = snapshot_of(&[Event::new("a", "=<x>").weight(9000.0)], DIRECTED);
    let expected = [
        (Format::Jsonl, r#""group":"=<x>""#),
        (
            Format::Csv,
            "background,source_group,target_group,directed\n",
        ),
        (Format::Csv, ",false,'=<x>,,true\n"),
        (Format::Graphml, r#"<data key="group">=&lt;x&gt;</data>"#),
        (Format::Mtx, "% vertex 2 \"a\"\n% group 2 \"=<x>\"\n"),
    ];
    for (format, part) in expected {
        let text = String::from_utf8(export(&snapshot, format)).unwrap();
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn any_round_of_shards_with_deltas_is_read_in_any_order() {
    let chunk = |shard: u64, round: u64| {
        // The two shards take their snapshots in different rounds.
        let is_snapshot = round == 1 || round % 3 == shard;
        let changed = if is_snapshot {
            1..=round
        } else {
            round..=round
        };
        let edges: Vec<_> = changed
            .map(|edge| json!({"source": format!("s{shard}"), "target": format!("t{edge}"), "weight": 9}))
            .collect();
        let kind = if is_snapshot { "SNAPSHOT" } else { "DELTA" };
        let chunk = json!({"round": round, "shard": shard, "shards": 2, "chunks": 1, "kind": kind,
            "mechanism": "filter", "edges": edges});
        format!("{chunk}\n")
    };
    let by_round: String = (1..=8)
        .flat_map(|round| [chunk(0, round), chunk(1, round)])
        .collect();
    let by_shard: String = (0..16)
        .map(|index| chunk(index / 8, index % 8 + 1))
        .collect();

    for text in [format!("\u{feff}{by_round}"), by_round, by_shard] {
        let file = file(text.as_bytes());
        let mut saved = SavedFile::open(file.path(), None).unwrap();
        for round in [8, 2, 3, 7, 1, 5, 5, 8] {
            let edges = saved.round(round).unwrap().graph().edges.len();
            assert_eq!(edges as u64, 2 * round);
        }
        let error = saved.round(9).err().unwrap().to_string();
        assert!(error.contains("holds no round 9"), "{error}");
    }
}

#[test]
fn every_field_of_the_guarantee_survives_every_format_that_has_a_header() {
    // No field is left at its default, and a new one must be added here before this compiles.
    let guarantee = Guarantee {
        mechanism: Mechanism::Filter,
        epsilon: 0.75,
        delta: 0.005,
        sensitivity: 2.5,
        contributor_bounds: Some(ContributorBounds {
            max_edges_per_contributor: 11,
            max_events_per_edge: 13,
        }),
        max_events_per_contributor: Some(17),
        measure_share: Some(0.375),
        allowance_length: Length::read("1d"),
        allowance_period: Some(17),
        negative_weights: true,
    };
    let mut snapshot = snapshot_of(&[Event::new("a", "b")], UNDIRECTED);
    snapshot.header.guarantee = guarantee;

    let protobuf = proto::Release::of_snapshot(&snapshot).encode_to_vec();
    for record in [protobuf, export(&snapshot, Format::Jsonl)] {
        let header = proto::Release::read(&record).unwrap().header().unwrap();
        assert_eq!(header.guarantee, guarantee);
    }

    let text_of = |format| String::from_utf8_lossy(&export(&snapshot, format)).into_owned();
    let fields = guarantee.fields();
    assert_eq!(fields.len(), 12);
    for (name, value) in fields {
        let unquoted = value.to_string().replace('"', "");
        assert_eq!(guarantee_json(&snapshot.header)[&name], value);
        assert!(text_of(Format::Mtx).contains(&format!("% {name}: {value}\n")));
        assert!(text_of(Format::Parquet).contains(&format!("{name:?}:{value}")));
        assert!(text_of(Format::Graphml).contains(&format!("{name}\">{unquoted}<")));
    }
}
