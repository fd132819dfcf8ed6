//! Holds the direction of imports in `src/`, and the list of what a privacy review reads.

mod circles;
mod source;

use std::path::Path;

use source::Source;

/// Each folder may use only those before it.
const FOLDERS: [&str; 19] = [
    "graph",
    "geography",
    "privacy",
    "mechanism",
    "engine",
    "message",
    "reader",
    "display",
    "answers",
    "files",
    "evaluation",
    "kafka",
    "monitor",
    "daemon",
    "serve",
    "settings",
    "batch",
    "cli",
    "python",
];

/// The section of `docs/architecture.md` that lists what a privacy review reads.
fn review_section() -> &'static str {
    let page = include_str!("../docs/architecture.md");
    let (_, section) = page.split_once("## What a privacy review reads\n").unwrap();
    section.split("\n## ").next().unwrap()
}

/// The files and folders that some Markdown names.
fn paths_in(text: &str) -> Vec<&str> {
    let quoted = text.split('`').skip(1).step_by(2);
    quoted.filter(|text| text.contains('/')).collect()
}

/// Those that see only what has been released. They are in the section's last paragraph.
fn public_folders() -> Vec<&'static str> {
    paths_in(review_section().trim_end().rsplit("\n\n").next().unwrap())
}

/// All that the public folders may name of the others. None of it holds an exact sum or an event.
const PUBLIC_ITEMS: &[&str] = &[
    "graph::Category",
    "graph::Length",
    "graph::MAX_LEVELS",
    "graph::LocalTime",
    "graph::Schedule",
    "graph::Time",
    "graph::Zone",
    "graph::normalize",
    "geography",
    "privacy::SettingError",
    "privacy::ensure_setting",
    "privacy::ContributorBounds",
    "privacy::Measure",
    "privacy::Mechanism",
    "privacy::TreeShape",
    "mechanism::ErrorParts",
    "mechanism::Feature",
    "mechanism::GainVariance",
    "mechanism::Guarantee",
    "mechanism::Header",
    "mechanism::LevelHeader",
    "mechanism::Mean",
    "mechanism::Noisy",
    "mechanism::Release",
    "mechanism::ReleaseKind",
    "mechanism::ReleasedEdge",
    "mechanism::TypicalErrors",
    "message::ReadError",
    "message::proto::ReadError",
    "message::proto::Edge",
    "message::proto::Level",
    "message::proto::Mean",
    "message::proto::Release",
    "message::proto::Vertex",
    "message::proto::release",
    "message::TimeReader",
    "message::values::read_number",
    "message::fields",
    "message::names",
    "message::Encoding",
    "files::text",
    "files::unpack",
    "files::read::formats::matrix_market::Matrix",
    "files::read::formats::matrix_market::is_banner",
    "files::read::formats::parquet::ParquetTable",
    "files::read::typed::Batch",
    "files::read::typed::TypedTable",
    "kafka::KafkaSettings",
    "kafka::ReleaseFeed",
];

impl Source {
    /// Whether `super` leads out of the folder, past the check of paths from the root.
    fn climbs_out(&self) -> bool {
        let depth = self.path.iter().count() - usize::from(self.path.ends_with("mod.rs"));
        self.code.contains(&"super::".repeat(depth))
    }

    fn violations(&self) -> Vec<String> {
        let mut found: Vec<_> = self
            .crate_paths()
            .into_iter()
            .filter(|path| !self.may_name(path))
            .collect();
        if self.climbs_out() {
            found.push("the crate's root, through super".into());
        }
        if self.folder() != "kafka" && self.code.contains("rdkafka::") {
            found.push("rdkafka".into());
        }
        found
    }

    fn may_name(&self, path: &str) -> bool {
        let rank = |name: &str| FOLDERS.iter().position(|folder| *folder == name);
        let own_rank = rank(self.folder()).expect("every folder has its place in FOLDERS");
        let target = path.split("::").next().unwrap();
        if rank(target).is_none_or(|rank| rank > own_rank) {
            return false;
        }
        let is_public = |path: &str| {
            public_folders()
                .iter()
                .any(|folder| path.starts_with(folder))
        };
        let as_folder = format!("{}/", path.replace("::", "/"));
        if !is_public(self.path.to_str().unwrap()) || is_public(&as_folder) {
            return true;
        }
        let is_inside = |item: &&str| path == *item || path.starts_with(&format!("{item}::"));
        PUBLIC_ITEMS.iter().any(is_inside)
    }
}

#[test]
fn each_folder_names_only_what_it_may() {
    let sources = Source::all();
    for folder in FOLDERS {
        assert!(
            sources.iter().any(|source| source.folder() == folder),
            "{folder} is missing"
        );
    }

    let mut complaints = Vec::new();
    for source in sources {
        for name in source.violations() {
            complaints.push(format!("{} names {name}", source.path.display()));
        }
    }
    assert!(complaints.is_empty(), "{complaints:#?}");
}

#[test]
fn the_list_for_a_privacy_review_names_real_files_and_forgets_no_folder() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let listed = paths_in(review_section());
    for path in &listed {
        assert!(root.join(path).exists(), "{path} does not exist");
    }
    for source in Source::all() {
        let is_listed = listed.iter().any(|path| source.path.starts_with(path));
        assert!(is_listed, "{} is not listed", source.path.display());
    }
}

#[test]
fn every_way_around_the_rules_is_noticed() {
    for (path, code) in [
        ("monitor/page.rs", "use crate::daemon::Daemon;"),
        (
            "engine/mod.rs",
            "let bytes = crate::message::MAX_CHUNK_BYTES;",
        ),
        ("engine/mod.rs", "use super::message::Encoding;"),
        (
            "engine/state/rows.rs",
            "use super::super::super::message::Encoding;",
        ),
        ("daemon/run.rs", "use rdkafka::Message;"),
        (
            "reader/query.rs",
            "use crate::graph::{\n    Time,\n    Sums,\n};",
        ),
        (
            "reader/query.rs",
            "use crate::{graph::Time, engine::{Engine}};",
        ),
        ("reader/query.rs", "use crate::graph::*;"),
        ("reader/query.rs", "use crate::Event;"),
        (
            "display/words.rs",
            "use crate::message::proto::{self, Release};",
        ),
        (
            "display/words.rs",
            "use crate::message::proto::EdgeUpdate as Edge;",
        ),
    ] {
        assert_eq!(Source::new(path, code).violations().len(), 1, "{code}");
    }
    let allowed = "use crate::mechanism::{Header, Release};\n// crate::graph::Sums";
    assert!(
        Source::new("reader/query.rs", allowed)
            .violations()
            .is_empty()
    );
}
