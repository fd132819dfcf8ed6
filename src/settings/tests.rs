//! Holds the catalogue to what the library, the stored state and the example file say.

use std::collections::BTreeSet;
use std::time::Duration;

use super::declaration::{Declaration, WhenUnset};
use super::flags::FIXED_MARK;
use super::{CommandName, Settings, add_flags, catalogue};
use crate::engine::Stream;
use crate::engine::state::Identity;
use crate::geography::{Places, ZoneMap};
use crate::kafka::KafkaSettings;
use crate::privacy::Privacy;

const EXAMPLE_FILE: &str = include_str!("../../deploy/hushgraph.toml");

fn only_epsilon() -> Settings {
    Settings::default().with(catalogue::EPSILON, "1")
}

fn parser_of(command: CommandName) -> clap::Command {
    add_flags(clap::Command::new(command.as_str()))
}

/// The default that `--help` shows.
fn shown_default(setting: &Declaration) -> Option<&'static str> {
    match setting.when_unset {
        WhenUnset::Default(text) | WhenUnset::DescribedDefault(text) => Some(text),
        WhenUnset::Empty | WhenUnset::Required { .. } => None,
    }
}

fn fixed_names() -> BTreeSet<String> {
    catalogue::ALL
        .iter()
        .filter(|setting| setting.is_fixed)
        .map(|setting| setting.name.to_owned())
        .collect()
}

/// A line of the example file that sets a setting, whether or not it is commented out.
struct ExampleLine {
    section: &'static str,
    name: &'static str,
    /// The value and the comment after it.
    rest: &'static str,
    /// Whether the line or its section's heading says "(fixed)".
    is_marked_fixed: bool,
}

fn example_lines() -> Vec<ExampleLine> {
    let mut lines = Vec::new();
    let mut section = "";
    let mut is_section_fixed = false;
    for line in EXAMPLE_FILE.lines() {
        let is_marked = line.contains("(fixed)");
        if let Some(heading) = line.strip_prefix('[') {
            section = heading.split_once(']').unwrap().0;
            is_section_fixed = is_marked;
            continue;
        }

        let Some((name, rest)) = line.trim_start_matches("# ").split_once(" = ") else {
            continue;
        };
        let is_kafka_property = name.starts_with('"');
        if !is_kafka_property {
            lines.push(ExampleLine {
                section,
                name,
                rest,
                is_marked_fixed: is_marked || (is_section_fixed && !rest.contains("not fixed")),
            });
        }
    }
    lines
}

#[test]
fn every_setting_has_its_own_name_some_help_and_a_flag() {
    let mut names = BTreeSet::new();
    for setting in catalogue::ALL {
        let name = setting.name;
        assert!(names.insert(name), "{name} is declared twice");
        assert!(!setting.help.is_empty(), "{name} has no help");
        assert!(!setting.commands.is_empty(), "{name} is in no --help");
    }
}

#[test]
fn a_streams_defaults_under_tracking_are_the_librarys() {
    let tracking = only_epsilon().with(catalogue::MECHANISM, "tracking");
    let stream = tracking.stream().unwrap();
    let mut library = Stream::new("hushgraph", Privacy::new(1.0), stream.clock);
    library.starts_at_creation = true;
    assert_eq!(stream, library);

    let horizon = shown_default(&catalogue::HORIZON.declaration).unwrap();
    assert!(horizon.starts_with(&format!("{},", library.horizon)));
}

#[test]
fn the_default_topics_are_the_librarys() {
    let library = KafkaSettings::new("unused", "STREAM");
    for (setting, topic) in [
        (catalogue::INPUT_TOPIC.declaration, library.input_topic),
        (catalogue::OUTPUT_TOPIC.declaration, library.output_topic),
        (catalogue::STATE_TOPIC.declaration, library.state_topic),
        (
            catalogue::DEAD_LETTER_TOPIC.declaration,
            library.dead_letter_topic,
        ),
    ] {
        assert_eq!(shown_default(&setting), Some(topic.as_str()));
    }
}

#[test]
fn the_default_zone_is_the_one_shown() {
    let zone = shown_default(&catalogue::TIMEZONE.declaration).unwrap();
    let unset = Settings::default().times().unwrap();
    let named = Settings::default().with(catalogue::TIMEZONE, zone);
    let time = "2013-07-01 12:00:00";
    assert_eq!(
        unset.read(time).unwrap(),
        named.times().unwrap().read(time).unwrap()
    );
}

#[test]
fn the_daemon_needs_only_epsilon() {
    let daemon = only_epsilon().daemon().unwrap();
    assert_eq!(daemon.grace, Duration::from_secs(5));
    assert_eq!(daemon.public_listen, None);
}

#[test]
fn the_fixed_settings_are_those_that_a_stream_stores() {
    // Some are only stored when they apply, and no one stream can have them all.
    let mut tracking = only_epsilon()
        .with(catalogue::START, "2013-01-01")
        .with(catalogue::END, "2014-01-01")
        .with(catalogue::MAX_EDGES_PER_CONTRIBUTOR, "2")
        .with(catalogue::MAX_EVENTS_PER_EDGE, "1")
        .with(catalogue::ALLOWANCE_PERIOD, "1h")
        .with(catalogue::WINDOW, "1d")
        .with(catalogue::NEGATIVE_WEIGHTS, "true")
        .with(catalogue::BIPARTITE, "true")
        .stream()
        .unwrap();
    tracking.privacy.known_edges = vec![("a".into(), "b".into())];
    tracking.privacy.groups = vec![("a".into(), "x".into())];
    let filter = only_epsilon()
        .with(catalogue::MECHANISM, "filter")
        .with(catalogue::THRESHOLD, "paper")
        .with(catalogue::VERTEX_COUNT, "10")
        .stream()
        .unwrap();

    let mut by_category = only_epsilon()
        .with(catalogue::BY, "mode")
        .with(catalogue::MEASURE, "minutes=0..60")
        .with(catalogue::MAX_EVENTS_PER_CONTRIBUTOR, "2")
        .stream()
        .unwrap();
    by_category.privacy.levels = vec![crate::Level::of_cells(9, 7).unwrap()];
    by_category.places = crate::geography::resolution(9).map(Places::Cells);
    tracking.places = Some(Places::Zones(ZoneMap::new([]).into()));

    let mut stored = BTreeSet::new();
    for stream in [tracking, filter, by_category] {
        stored.extend(Identity::settings_of(&stream, "edges").unwrap().into_keys());
    }
    // This is a digest of figures that follow from the settings.
    assert!(stored.remove("calibration"));
    assert_eq!(stored, fixed_names());
}

#[test]
fn periods_and_windows_must_fit_the_rounds() {
    let stream = |every: &str, setting, length: &str| {
        let settings = only_epsilon()
            .with(catalogue::MAX_EDGES_PER_CONTRIBUTOR, "1")
            .with(catalogue::MAX_EVENTS_PER_EDGE, "1")
            .with(catalogue::TIMEZONE, "Europe/Paris");
        settings
            .with(catalogue::EVERY, every)
            .with(setting, length)
            .stream()
            .ok()
    };
    let period = |every, length| {
        let privacy = stream(every, catalogue::ALLOWANCE_PERIOD, length)?.privacy;
        let in_rounds = privacy.allowance_period.map(|rounds| rounds.to_string());
        in_rounds.or(privacy.allowance_length.map(String::from))
    };
    for (every, length, expected) in [
        ("1d", "1w", Some("7")),
        ("3mo", "1y", Some("4")),
        ("1h", "24h", Some("24")),
        ("1h", "1d", Some("1d")),
        ("1h", "1mo", Some("1mo")),
        // After a change of the clocks, midnight lies inside these rounds.
        ("6h", "1d", Some("4")),
        ("48h", "1d", Some("86400s")),
        ("6h", "1mo", None),
        ("1d", "1mo", Some("1mo")),
        ("1mo", "1d", Some("1d")),
        ("1y", "3mo", Some("3mo")),
        ("1h", "10m", Some("600s")),
        ("1mo", "1w", None),
        ("1w", "1mo", None),
        ("1w", "2d", None),
        ("1h", "25m", None),
        ("1h", "0", None),
        ("1h", "5 events", None),
    ] {
        assert_eq!(
            period(every, length).as_deref(),
            expected,
            "{length} in {every}"
        );
    }

    let window = |every, length| stream(every, catalogue::WINDOW, length)?.window();
    assert_eq!(
        [window("1mo", "1y"), window("1d", "2w"), window("1d", "1mo")],
        [Some(12), Some(14), None]
    );
}

#[test]
fn the_help_of_run_marks_the_fixed_settings() {
    let mut marked = BTreeSet::new();
    for flag in parser_of(CommandName::Run).get_arguments() {
        if flag.get_help().unwrap().to_string().ends_with(FIXED_MARK) {
            marked.insert(flag.get_id().to_string());
        }
    }
    assert_eq!(marked, fixed_names());
}

#[test]
fn the_example_file_has_every_setting_in_its_section_and_marks_the_fixed_ones() {
    let lines = example_lines();
    for setting in catalogue::ALL {
        let name = setting.name;
        // A setting that cannot be set beside the file's others is only named in a comment.
        let own_line = lines.iter().find(|line| line.name == name);
        let mention = lines.iter().find(|line| line.rest.contains(name));
        let Some(line) = own_line.or(mention) else {
            panic!("deploy/hushgraph.toml does not mention {name}");
        };
        assert_eq!(line.section, setting.section.key(), "{name}");
        assert_eq!(line.is_marked_fixed, setting.is_fixed, "{name}");
    }

    for line in &lines {
        let is_declared = catalogue::ALL
            .iter()
            .any(|setting| setting.name == line.name);
        assert!(is_declared, "{} is not a setting", line.name);
    }
}

#[test]
fn a_value_stays_text_until_it_is_read() {
    let settings = only_epsilon()
        .with(catalogue::STREAM, "007")
        .with(catalogue::GRACE, "soon");
    assert_eq!(settings.stream().unwrap().name, "007");
    assert_eq!(
        settings.get(catalogue::GRACE).unwrap_err().to_string(),
        "grace must be a duration like 500ms, 5s or 1h, not \"soon\""
    );
}

#[test]
fn only_a_path_is_relative_to_the_config_file() {
    let directory = tempfile::tempdir().unwrap();
    let config = directory.path().join("hushgraph.toml");
    let text = "stream = 'calls'\n[privacy]\nknown_edges = 'edges.csv'";
    std::fs::write(&config, text).unwrap();

    let arguments = ["run", "--config", config.to_str().unwrap()];
    let flags = parser_of(CommandName::Run).get_matches_from(arguments);
    let settings = Settings::load(&flags, std::iter::empty()).unwrap();
    assert_eq!(settings.get(catalogue::STREAM).unwrap(), "calls");
    assert_eq!(
        settings.get(catalogue::KNOWN_EDGES).unwrap(),
        Some(directory.path().join("edges.csv"))
    );
}
