//! Compiles the messages in `proto/`, with no need for `protoc`.

use prost_build::Config;
use protox::prost_reflect::prost_types::field_descriptor_proto::{Label, Type};
use protox::prost_reflect::prost_types::{DescriptorProto, FileDescriptorSet};

const PROTO_FILES: [&str; 3] = [
    "hushgraph/v1/edge_update.proto",
    "hushgraph/v1/release.proto",
    "hushgraph/state/state.proto",
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");

    let mut config = Config::new();
    // Ordered maps give equal states equal bytes.
    config.btree_map(["."]);
    // These hold the key, which must never be printed.
    config.skip_debug([".hushgraph.state.Identity", ".hushgraph.state.SavedShard"]);
    add_json_form(&mut config);

    let descriptors = protox::compile(PROTO_FILES, ["proto"])?;
    for message in release_messages(&descriptors) {
        add_json_fields(&mut config, message);
        if message.name() == "Release" {
            let names: Vec<_> = message.field.iter().map(|field| field.name()).collect();
            println!("cargo::rustc-env=RELEASE_FIELD_NAMES={}", names.join(","));
        }
    }
    config.compile_fds(descriptors)?;
    Ok(())
}

/// Lets serde read and write a release as JSON.
fn add_json_form(config: &mut Config) {
    for message in ["Release", "Edge", "Vertex", "Measure", "Mean", "Level"] {
        let derive = "#[derive(serde::Serialize, serde::Deserialize)] #[serde(default)]";
        config.message_attribute(format!(".hushgraph.v1.{message}"), derive);
    }

    // These two modules are in `src/message/json_form.rs`.
    let as_time = r#"#[serde(with = "super::json_form::time")]"#;
    let as_kind = r#"#[serde(with = "super::json_form::kind")]"#;
    config.field_attribute(".hushgraph.v1.Release.start", as_time);
    config.field_attribute(".hushgraph.v1.Release.end", as_time);
    config.field_attribute(".hushgraph.v1.Release.stream_start", as_time);
    config.field_attribute(".hushgraph.v1.Release.kind", as_kind);

    let unless_empty = r#"#[serde(skip_serializing_if = "Vec::is_empty")]"#;
    for list in [
        "Release.group_edges",
        "Release.by",
        "Release.measures",
        "Edge.category",
        "Vertex.category",
        "Vertex.groups",
        "Release.levels",
    ] {
        config.field_attribute(format!(".hushgraph.v1.{list}"), unless_empty);
    }
    let unless_no_entries =
        r#"#[serde(skip_serializing_if = "std::collections::BTreeMap::is_empty")]"#;
    config.field_attribute(".hushgraph.v1.Edge.measures", unless_no_entries);
}

fn release_messages(descriptors: &FileDescriptorSet) -> impl Iterator<Item = &DescriptorProto> {
    let files = descriptors.file.iter();
    let release_file = files.filter(|file| file.name() == "hushgraph/v1/release.proto");
    release_file.flat_map(|file| &file.message_type)
}

/// Leaves absent fields out of the JSON form. Lets serde also read protobuf's canonical JSON, which
/// has names in camel case and 64-bit integers in strings.
fn add_json_fields(config: &mut Config, message: &DescriptorProto) {
    for field in &message.field {
        let path = format!(".hushgraph.v1.{}.{}", message.name(), field.name());
        let is_one_message = field.r#type() == Type::Message && field.label() != Label::Repeated;
        if field.proto3_optional() || is_one_message {
            config.field_attribute(
                &path,
                r#"#[serde(skip_serializing_if = "Option::is_none")]"#,
            );
        }
        if field.json_name() != field.name() {
            let alias = format!("#[serde(alias = {:?})]", field.json_name());
            config.field_attribute(&path, alias);
        }
        if field.r#type() == Type::Uint64 {
            let reader = r#"#[serde(deserialize_with = "super::json_form::integer")]"#;
            config.field_attribute(&path, reader);
        }
    }
}
