//! What formats write besides the edges.

use serde_json::Value;

use crate::message::proto::Release;
use crate::reader::{Graph, Snapshot};

/// Every label in the graph, sorted.
pub(super) fn labels_of(graph: &Graph) -> Vec<&str> {
    let mut labels = Vec::new();
    for edge in graph.edges() {
        labels.push(edge.source.as_str());
        labels.push(edge.target.as_str());
    }
    for vertex in &graph.vertices {
        labels.push(vertex.id.as_str());
    }

    labels.sort_unstable();
    labels.dedup();
    labels
}

/// The fields of a release that formats other than JSON carry besides its guarantee's.
const ROUND_FIELD_NAMES: [&str; 7] = [
    "stream", "round", "start", "end", "window", "timezone", "every",
];

/// One field of a release's header, for formats that have no place of their own for it.
pub(super) struct HeaderField {
    pub name: &'static str,
    pub value: Value,
}

/// Those that this release has a value for.
pub(super) fn header_fields(snapshot: &Snapshot) -> Vec<HeaderField> {
    let header = Release::with_header(&snapshot.header);
    let header = serde_json::to_value(header).expect("a header is valid JSON");

    let guarantee = snapshot.header.guarantee.fields();
    let of_guarantee = Release::field_names().filter(|&name| guarantee.contains_key(name));

    let mut fields = Vec::new();
    for name in ROUND_FIELD_NAMES.into_iter().chain(of_guarantee) {
        if let Some(value) = header.get(name)
            && value != ""
        {
            let value = value.clone();
            fields.push(HeaderField { name, value });
        }
    }

    let ceilings = &snapshot.graph.ceilings;
    for (name, number) in [
        ("counter_stderr", ceilings.counter_stderr),
        ("floor", ceilings.floor),
        ("min_weight", snapshot.min_weight),
    ] {
        if let Some(value) = number.map(Value::from) {
            fields.push(HeaderField { name, value });
        }
    }
    if snapshot.header.window.is_some() {
        let mut add = |name, value: Value| fields.push(HeaderField { name, value });
        add("first_round", snapshot.header.first_round().into());
        if let Some(start) = snapshot.header.first_round_start() {
            add("first_round_start", start.to_string().into());
        }
        if let Some(dates) = snapshot.graph.dates {
            add("period_start", dates.start.to_string().into());
            add("period_end", dates.end.to_string().into());
        }
    }
    fields
}
