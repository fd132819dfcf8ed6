//! Settings, help and exit codes.

use crate::support::{Process, hushgraph};
use crate::{NEARLY_EXACT, expected, totals_of_csv};

/// Runs a command to its end, with a configuration file that holds this text.
fn with_config(text: &str, arguments: &str, variables: &[(&str, &str)]) -> Process {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let mut process = Process::spawn(
        hushgraph(arguments)
            .arg("--config")
            .arg(file.path())
            .envs(variables.iter().copied()),
    );
    process.exit_code();
    process
}

#[test]
fn flags_go_over_variables_which_go_over_the_file() {
    let config = "[privacy]\nepsilon = 9\ndelta = 1e-3\nvertex_share = 0.5\n[rounds]\nhorizon = \
        1024\nstart = 2013-01-01T00:00:00Z";
    let variables = [
        ("HUSHGRAPH_PRIVACY__EPSILON", "5"),
        ("HUSHGRAPH_PRIVACY__DELTA", "1e-6"),
        ("HUSHGRAPH_SERVICE_PORT", "9464"),
    ];
    let plan = with_config(
        config,
        "plan --json --epsilon 1 --vertex-share 0.2 --mechanism tracking",
        &variables,
    )
    .json();
    for (name, reference) in [
        ("edge_sigma", 10.170),
        ("vertex_sigma", 28.764),
        ("edge_threshold", 59.11),
        ("vertex_threshold", 163.52),
    ] {
        let planned = plan[name].as_f64().unwrap();
        assert!((planned / reference - 1.0).abs() < 0.001, "{name}");
    }
}

#[test]
fn a_wrong_setting_is_named_and_exits_2() {
    for (config, cause) in [
        ("[privacy]\nepsilom = 1", "privacy.epsilom is not a setting"),
        ("epsilon = 1", "it belongs under [privacy]"),
        ("[privasy]", "[privasy] is not a section"),
        ("[privacy]\nepsilon = \n", "line 2"),
        ("", "epsilon is required"),
    ] {
        with_config(config, "plan", &[]).fails(2, cause);
    }
    with_config("", "plan", &[("HUSHGRAPH_PRIVACY__EPSILOM", "1")])
        .fails(2, "HUSHGRAPH_PRIVACY__EPSILOM");
    with_config("", "plan", &[("HUSHGRAPH_EPSILON", "1")])
        .fails(2, "write HUSHGRAPH_PRIVACY__EPSILON");
    for (flags, cause) in [
        ("--delta 0.5", "delta"),
        ("--sensitivity -1", "sensitivity"),
        ("--every 1ms", "every"),
        ("--every 1mo2d", "every"),
        ("--every 0~events", "every"),
        ("--every 5~events --start 2020-01-01", "start and end"),
        ("--start 2020-01-02 --end 2020-01-01", "end must be after"),
        ("--horizon 0", "horizon"),
        ("--shards 0", "shards"),
        ("--deltas", "deltas needs the filter"),
        ("--mechanism filter --threshold paper", "vertex_count"),
        ("--mechanism walk", "one-off"),
        ("--max-edges-per-contributor 2", "max_events_per_edge"),
        (
            "--max-edges-per-contributor 2 --max-events-per-edge 1 --allowance-period 90s",
            "allowance_period must be a whole number of rounds",
        ),
        ("--allowance-period 1d", "allowance_period needs max_edges"),
        (
            "--negative-weights --mechanism filter",
            "negative_weights needs",
        ),
        ("--state-topic edges", "must be different"),
        (
            "--property isolation.level=read_uncommitted",
            "isolation.level cannot be set",
        ),
        (
            "--property security.protocol=sasl_ssl",
            "GSSAPI (Kerberos, the default)",
        ),
        ("--property sasl.mechanism=GSSAPI", "are not built in"),
        (
            "--property sasl.mechanisms=AWS_MSK_IAM",
            "(AWS IAM) are not built in",
        ),
        ("--fields weigth=w", "weigth"),
        ("--listen nowhere", "listen"),
    ] {
        Process::start(&format!("run --epsilon 1 {flags}")).fails(2, cause);
    }
}

#[test]
fn one_release_keeps_to_the_span_of_its_config_and_refuses_what_needs_rounds() {
    let events = tempfile::NamedTempFile::new().unwrap();
    let january = "a,b,31/01/2024 23:30\n".repeat(10);
    let february = "a,b,01/02/2024 00:00\n".repeat(7);
    std::fs::write(&events, format!("source,target,time\n{january}{february}")).unwrap();
    let flags = format!("{} {NEARLY_EXACT}", events.path().display());
    let release = format!("release {flags}");

    let config = "[input]\ntimezone = '-05:00'\ntime_format = '%d/%m/%Y %H:%M'\n\
                  [rounds]\nstart = '2024-01-01'\nend = '2024-02-01'";
    let total =
        |more| totals_of_csv(&with_config(config, &format!("{release} {more}"), &[]).succeeds());
    assert_eq!(total(""), expected([("a-b", 10)]));
    assert_eq!(
        total("--start 2024-02-01 --end 2024-03-01"),
        expected([("a-b", 7)])
    );
    let evaluation = with_config(config, &format!("evaluate {flags} --one-off --json"), &[]).json();
    assert_eq!(evaluation["events"], 10);

    let compact = with_config(config, &format!("{release} --start 20240101"), &[]).log();
    assert!(compact.contains("start is read as 1970-08-23"), "{compact}");
    with_config("[privacy]\nallowance_period = '1d'", &release, &[]).fails(2, "allowance_period");
    with_config("[rounds]\nwindow = '1d'", &release, &[]).fails(2, "window is for streams");
}

#[test]
fn a_large_delta_is_warned_of() {
    let log = |delta| Process::start(&format!("plan --epsilon 1 --delta {delta}")).log();
    assert!(log("1e-4").contains("warning: delta is 0.0001, which is large"));
    assert_eq!(log("1e-6"), "");
}

#[test]
fn no_message_repeats_a_secret() {
    let variables = [("HUSHGRAPH_KAFKA__PROPERTIES__SECURITY_PROTOCOL", "hunter2")];
    for (config, variables) in [
        ("[kafka.properties]\n\"sasl.password\" = \"hunter2", &[][..]),
        ("[kafka.properties]\nsasl.pasword = \"hunter2\"", &[]),
        ("[kafka]\npassword = \"hunter2\"", &[]),
        ("", &variables),
    ] {
        let mut process = with_config(config, "status", variables);
        assert_eq!(process.exit_code(), 2);
        assert!(!process.stderr().contains("hunter2"));
    }
}

#[test]
fn every_command_has_an_example_and_completions() {
    let completions = Process::start("completions bash").succeeds();
    for command in [
        "demo",
        "run",
        "replay",
        "release",
        "produce",
        "fetch",
        "query",
        "status",
        "plan",
        "evaluate",
        "completions",
    ] {
        assert!(
            Process::start(&format!("{command} --help"))
                .succeeds()
                .contains(&format!("hushgraph {command} ")),
            "{command}"
        );
        assert!(completions.contains(command));
    }
    assert!(completions.contains("--vertex-share"));
}

#[test]
fn a_window_is_not_said_to_forget() {
    for (command, limit) in [
        ("run --help", "erases"),
        ("plan --epsilon 1 --window 1h", "erasure"),
    ] {
        let text = Process::start(command).succeeds();
        assert!(!text.contains("forg") && text.contains(limit), "{text}");
    }
}
