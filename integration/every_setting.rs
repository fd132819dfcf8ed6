//! Every setting, given to every command, is used, refused, or named in a note.

use std::collections::BTreeSet;

use tempfile::TempDir;

use crate::support::{Process, Topics, hushgraph, wait_until};
use crate::{NEARLY_EXACT, THREE_DAYS, event_of_day_one};

const BOUNDS: &str = "--max-edges-per-contributor 9 --max-events-per-edge 9";
const PAPER: &str = "--mechanism filter --threshold paper";
const REGISTRY: &str = "--schema-registry http://127.0.0.1:9";

/// Each setting's variable, a value that is not its default, and the flags that it needs.
#[rustfmt::skip]
const SETTINGS: &[(&str, &str, &str)] = &[
    ("stream", "other", ""),
    ("shards", "2", ""),
    ("log_format", "json", ""),
    ("log_level", "debug", ""),
    ("kafka__brokers", "127.0.0.1:9", ""),
    ("kafka__input_topic", "other-input", ""),
    ("kafka__output_topic", "other-output", ""),
    ("kafka__state_topic", "other-state", ""),
    ("kafka__dead_letter_topic", "other-rejects", ""),
    ("kafka__accept_input_loss", "true", ""),
    ("kafka__accept_compacted_input", "true", ""),
    ("kafka__accept_move", "true", ""),
    ("kafka__replication_factor", "1", ""),
    ("kafka__oauth_token_file", "token", ""),
    ("input__input_format", "json", ""),
    ("input__fields", "source=a,target=b", ""),
    ("input__where", "source=a", ""),
    ("input__schema_registry", "http://127.0.0.1:9", ""),
    ("input__schema_registry_subject", "calls", ""),
    ("input__schema_registry_user", "me", REGISTRY),
    ("input__schema_registry_password_file", "password", REGISTRY),
    ("input__schema_registry_ca_file", "ca.pem", REGISTRY),
    ("input__unknown_schema_wait", "1s", REGISTRY),
    ("input__failing_schema_wait", "1s", REGISTRY),
    ("input__proto_files", "calls.proto", ""),
    ("input__protobuf_type", "EdgeUpdate", ""),
    ("input__timezone", "-12:00", "--end 2021-01-02T06:00Z"),
    ("input__time_format", "%Y-%d-%m", "--end 2021-01-09"),
    ("privacy__epsilon", "9000", ""),
    ("privacy__delta", "1e-7", ""),
    ("privacy__sensitivity", "2", ""),
    ("privacy__clamp", "true", ""),
    ("privacy__mechanism", "tracking", ""),
    ("privacy__vertex_share", "0.5", "--mechanism tracking"),
    ("privacy__threshold", "paper", "--mechanism filter --vertex-count 9"),
    ("privacy__vertex_count", "1000000000000", PAPER),
    ("privacy__known_edges", "known.csv", ""),
    ("privacy__groups", "groups.csv", ""),
    ("privacy__levels", "city", "--groups groups.csv"),
    ("privacy__vertex_column", "other", "--groups groups.csv"),
    ("privacy__group_share", "0.5", "--groups groups.csv"),
    ("privacy__max_edges_per_contributor", "2", "--max-events-per-edge 9"),
    ("privacy__max_events_per_edge", "2", "--max-edges-per-contributor 9"),
    ("privacy__max_events_per_contributor", "2", ""),
    ("privacy__measure_share", "0.25", "--measure size=0..100"),
    ("privacy__allowance_period", "1d", BOUNDS),
    ("privacy__negative_weights", "true", ""),
    ("privacy__ledger", "missing/ledger", ""),
    ("privacy__max_total_epsilon", "1", ""),
    ("graph__directed", "true", ""),
    ("graph__bipartite", "true", ""),
    ("graph__cells", "8", ""),
    ("graph__zones", "zones.geojson", ""),
    ("graph__zone_property", "code", "--zones zones.geojson"),
    ("graph__by", "user", ""),
    ("graph__measure", "size=0..100", ""),
    ("rounds__every", "1d", ""),
    ("rounds__start", "2021-01-02", ""),
    ("rounds__end", "2021-01-02", ""),
    ("rounds__backfill", "true", ""),
    ("rounds__grace", "1s", ""),
    ("rounds__max_ahead", "1m", ""),
    ("rounds__window", "1d", ""),
    ("rounds__per_round", "true", ""),
    ("rounds__horizon", "7", ""),
    ("output__encoding", "json", ""),
    ("output__deltas", "true", ""),
    ("output__min_weight", "100", ""),
    ("output__positions", "positions.csv", ""),
    ("http__listen", "off", ""),
    ("http__public_listen", "127.0.0.1:0", ""),
];

fn name_in(variable: &str) -> &str {
    variable.rsplit("__").next().unwrap()
}

/// The settings that a command has flags for.
fn flags_of(command: &str) -> BTreeSet<String> {
    let help = Process::start(&format!("{command} --help")).succeeds();
    let (_, settings) = help.split_once("Settings:").unwrap();
    let flag_in = |line: &str| {
        let name = line.strip_prefix("      --")?.split([' ', '[']).next()?;
        (!name.starts_with("property")).then(|| name.replace('-', "_"))
    };
    settings.lines().filter_map(flag_in).collect()
}

/// These arguments if the command has all their flags, or else none.
fn usable<'a>(arguments: &'a str, flags: &BTreeSet<String>) -> &'a str {
    let mut names = arguments
        .split(' ')
        .filter_map(|word| word.strip_prefix("--"));
    if names.all(|name| flags.contains(&name.replace('-', "_"))) {
        arguments
    } else {
        ""
    }
}

/// The settings that a command says it has no use for.
fn noted_in(said: &str) -> Vec<&str> {
    let list = said
        .lines()
        .find_map(|line| line.split_once("no use here for "));
    list.map_or(Vec::new(), |(_, list)| list.split(", ").collect())
}

/// A folder with the files that the commands and the settings name.
struct Files(TempDir);

impl Files {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let events = "source,target,weight,time,user,size\n\
                      a,b,50,2021-01-01,x,1\nb,a,70,2021-01-02,y,2\nc,a,90,2021-01-03,x,3\n";
        for (name, text) in [
            ("events.csv", events),
            ("known.csv", "source,target\nb,c\n"),
            ("groups.csv", "vertex,group,city,other\na,x,p,c\nb,y,p,a\n"),
            (
                "zones.geojson",
                r#"{"type": "Feature", "properties": {"name": "a", "code": "b"}, "geometry":
                    {"type": "Polygon", "coordinates": [[[1, 1], [2, 1], [1, 2], [1, 1]]]}}"#,
            ),
            ("positions.csv", "vertex,lat,lon\na,1,2\n"),
            ("saved.csv", "source,target,weight\na,b,5\n"),
        ] {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        Self(folder)
    }

    fn start(&self, arguments: &str, settings: &[(&str, &str)]) -> Process {
        let mut command = hushgraph(arguments);
        command.current_dir(self.0.path());
        for (variable, value) in settings {
            command.env(format!("HUSHGRAPH_{}", variable.to_uppercase()), value);
        }
        Process::spawn(&mut command)
    }

    /// What it wrote but for the noise, and what it said. `None` is for a failure.
    fn outcome(&self, arguments: &str, settings: &[(&str, &str)]) -> (Option<String>, String) {
        let mut process = self.start(arguments, settings);
        let has_succeeded = process.exit_code() == 0;
        let output = has_succeeded.then(|| without_noise(&process.stdout()));
        (output, process.stderr())
    }
}

fn without_noise(output: &str) -> String {
    let Ok(mut release) = serde_json::from_str::<serde_json::Value>(output) else {
        return output.into();
    };
    for list in ["edges", "vertices", "group_edges"] {
        let items = release.get_mut(list).and_then(|items| items.as_array_mut());
        for item in items.into_iter().flatten() {
            item.as_object_mut().unwrap().remove("measures");
            for (_, number) in item.as_object_mut().unwrap() {
                if let Some(noisy) = number.as_f64() {
                    *number = ((noisy / 10.0).round() as i64).into();
                }
            }
        }
    }
    release.to_string()
}

#[test]
fn the_table_has_every_setting() {
    let listed = SETTINGS
        .iter()
        .map(|(variable, ..)| name_in(variable).into());
    assert_eq!(
        listed.collect::<BTreeSet<String>>(),
        &flags_of("run") | &flags_of("replay")
    );
}

#[test]
fn a_setting_changes_the_result_or_is_refused_or_named() {
    let files = Files::new();
    for (command, mechanism) in [
        ("release events.csv --format jsonl", "tracking"),
        ("replay events.csv --format jsonl", "filter"),
        ("plan", "filter"),
        ("query saved.csv --edge b,a --json", "filter"),
    ] {
        let flags = flags_of(command.split(' ').next().unwrap());
        for &(variable, value, needs) in SETTINGS {
            let name = name_in(variable);
            let value = if name == "mechanism" {
                mechanism
            } else {
                value
            };
            let needs = usable(needs, &flags);
            let arguments = format!("{command} {needs}");
            let usual = [("privacy__epsilon", "10000")];
            let (without, _) = files.outcome(&arguments, &usual);
            let (with, said) = files.outcome(&arguments, &[usual[0], (variable, value)]);

            let is_named = noted_in(&said).contains(&name);
            match with {
                None => assert!(said.contains(name), "{command}, {name}: {said}"),
                // Only questions about dates have a use for it.
                Some(_) if name == "timezone" && command.starts_with("query") => {}
                // A plan counts the groups, whichever vertices they have.
                Some(_) if name == "vertex_column" && command == "plan" => {}
                with => assert_eq!(with == without, is_named, "{command}, {name}: {said}"),
            }
        }
    }
}

/// These have no output that could be compared, so each setting is given a value that it cannot have.
#[test]
fn the_other_commands_read_each_setting_or_name_it() {
    let files = Files::new();
    let topics = Topics::new("every-setting", 1);
    topics.send([event_of_day_one()]);
    topics
        .daemon(&format!("{NEARLY_EXACT} {THREE_DAYS}"))
        .succeeds();
    let stream = format!("--brokers {} --stream {}", topics.brokers, topics.stream);
    let input = format!("--input-topic {}", topics.name("input"));

    for arguments in [
        "evaluate events.csv".into(),
        format!("run {stream} {input}"),
        format!("produce events.csv {stream} {input}"),
        format!("fetch {stream}"),
        format!("query --top 1 {stream}"),
        format!("status {stream}"),
        format!("serve --listen 127.0.0.1:0 {stream}"),
    ] {
        let command = arguments.split(' ').next().unwrap();
        let flags = flags_of(command);
        let mut unflagged = vec![("privacy__epsilon", "1")];
        for &(variable, value, needs) in SETTINGS {
            let name = name_in(variable);
            if !flags.contains(name) {
                unflagged.push((variable, value));
            } else if !arguments.contains(&format!("--{} ", name.replace('_', "-"))) {
                let needs = usable(needs, &flags);
                let settings = [unflagged[0], (variable, "not, =valid")];
                let process = files.start(&format!("{arguments} {needs}"), &settings);
                assert_refused_or_named(process, command, name);
            }
        }

        if command != "run" {
            let process = files.start(&arguments, &unflagged);
            let (_, list) = process.says("no use here for ");
            for (variable, _) in &unflagged[1..] {
                let name = name_in(variable);
                assert!(
                    list.split(", ").any(|noted| noted == name),
                    "{command}, {name}"
                );
            }
        }
    }
}

fn assert_refused_or_named(mut process: Process, command: &str, name: &str) {
    let is_named = |process: &Process| noted_in(&process.stderr()).contains(&name);
    wait_until(name, || is_named(&process) || process.has_exited());
    if process.has_exited() && process.exit_code() == 0 {
        assert!(is_named(&process), "{command}, {name}");
    }
}

#[test]
fn a_setting_that_the_others_leave_no_use_for_is_named() {
    let files = Files::new();
    let release = "release events.csv --epsilon 1 --vertex-share 0.5 --timezone +01:00";
    let said = files.start(release, &[]).log();
    assert_eq!(noted_in(&said), ["timezone", "vertex_share"]);

    let topics = Topics::new("unused", 1);
    let daemon = topics.daemon("--epsilon 1 --every 5~events --grace 1s");
    assert_eq!(daemon.says("run has no use here for ").1, "grace");
}
