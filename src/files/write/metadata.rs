//! What formats write besides the edges.

use serde_json::Value;

use crate::message::proto::Release;
use crate::privacy::Measure;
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

/// In a format that holds one graph: the chosen value of each field of `by`, as JSON.
pub(crate) const CATEGORY_FIELD: &str = "category";
/// There the round's number ends at this mark, as in "12, by mode".
pub(crate) const ROUND_ENDS_AT: char = ',';

/// For a format that holds one graph. A reader that knows no categories reads `round` whenever there is a
/// `first_round`, so with text after the number it refuses the file.
pub(super) fn fields_of_one_graph(snapshot: &Snapshot) -> Vec<HeaderField> {
    let mut fields = header_fields(snapshot);
    let Some(choice) = &snapshot.graph.categories.choice else {
        return fields;
    };
    let header = &snapshot.header;
    fields.retain(|field| !["round", "first_round"].contains(&field.name));
    let mut add = |name, value: Value| fields.push(HeaderField { name, value });
    add(
        "round",
        format!("{}{ROUND_ENDS_AT} by {}", header.round, header.by.join(",")).into(),
    );
    add("first_round", header.first_round().into());
    add(CATEGORY_FIELD, serde_json::json!(choice).to_string().into());
    fields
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

    let measures = snapshot.header.measures.iter().map(Measure::setting_text);
    for (name, list) in [
        ("by", snapshot.header.by.clone()),
        ("measure", measures.collect()),
    ] {
        if !list.is_empty() {
            fields.push(HeaderField {
                name,
                value: list.join(",").into(),
            });
        }
    }

    if let Some(level) = &snapshot.header.chosen_level {
        fields.push(HeaderField {
            name: "level",
            value: level.name.clone().into(),
        });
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
