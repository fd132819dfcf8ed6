//! Runs the commands of the tutorial, the README and the other pages, as they are written.
//!
//! The noise is random, so a page may show only lines that are all but sure to be printed: edges
//! far above or far below the threshold, in an order that noise cannot change. Each page's
//! tolerances are at least six standard errors.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::support::{Process, project_file, wait_until};
use crate::transcript::{Check, Step, Tolerance, steps};

/// The addresses in the pages. A test replaces them, and never uses them.
const SHOWN_BROKER: &str = "127.0.0.1:9092";
const SHOWN_LISTENER: &str = "127.0.0.1:9464";

/// What a reader has: the binary on the path, a directory with the samples, and an empty broker.
struct Terminal {
    directory: TempDir,
    broker: String,
}

impl Terminal {
    fn open() -> Self {
        let directory = tempfile::tempdir().unwrap();
        let samples = directory.path().join("samples");
        std::os::unix::fs::symlink(project_file("samples"), samples).unwrap();
        // The pages' topics have fixed names, so a shared `TEST_BROKER` would serve only once.
        let broker = noida::kafka::spawn("127.0.0.1:0").unwrap().to_string();
        Self { directory, broker }
    }

    /// Runs a page's commands in order, and then stops those that keep running, as Ctrl-C would.
    fn follow(&self, steps: &[Step]) {
        let mut running = Vec::new();
        for step in steps {
            match step.check {
                Some(Check::Finishes(tolerance)) => self.run(step, tolerance),
                Some(Check::KeepsRunning) => running.push(self.leave_running(step)),
                Some(Check::NotRun) | None => {}
            }
        }

        for mut process in running {
            process.signal("INT");
            assert_eq!(process.exit_code(), 0, "{}", process.stdout());
        }
    }

    fn run(&self, step: &Step, tolerance: Tolerance) {
        let mut process = self.start(&step.command);
        let exit_code = process.exit_code();
        assert_output(step, &without_guard_note(&process.stdout()), tolerance);
        assert_eq!(exit_code, 0, "{}", step.command);
    }

    fn leave_running(&self, step: &Step) -> Process {
        // With `exec`, a signal reaches the command and not its shell.
        let mut process = self.start(&format!("exec {}", step.command));
        let shown_lines = step.output.lines().count();
        wait_until("the start of the log", || {
            let is_complete = process.stdout().lines().count() >= shown_lines;
            is_complete || process.has_exited()
        });

        let log = process.stdout();
        let first_lines: Vec<_> = log.lines().take(shown_lines).collect();
        let mut printed = first_lines.join("\n");
        if let Some(listener) = listener_in(&log) {
            printed = printed.replace(listener, SHOWN_LISTENER);
        }
        assert_output(step, &printed, Tolerance::Exact);
        process
    }

    /// Both of the command's outputs go to one pipe, as they go to one terminal.
    fn start(&self, command: &str) -> Process {
        let command = command
            .replace(SHOWN_BROKER, &self.broker)
            .replace(SHOWN_LISTENER, "127.0.0.1:0");
        let binaries = Path::new(env!("CARGO_BIN_EXE_hushgraph")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());

        let mut shell = Command::new("sh");
        shell.args(["-e", "-c", &format!("exec 2>&1\n{command}")]);
        shell.current_dir(&self.directory);
        shell.env("PATH", path);
        // A command that leaves out `--brokers` must not reach the default address.
        shell.env("HUSHGRAPH_KAFKA__BROKERS", &self.broker);
        Process::spawn(&mut shell)
    }
}

/// The variable that guards the default address is the test's own, and a reader has not set it.
fn without_guard_note(printed: &str) -> String {
    printed
        .split_inclusive('\n')
        .filter(|line| !line.ends_with("has no use here for brokers\n"))
        .collect()
}

fn listener_in(log: &str) -> Option<&str> {
    let (_, url) = log.split_once("listen is serving http://")?;
    url.split('/').next()
}

fn assert_output(step: &Step, printed: &str, tolerance: Tolerance) {
    assert!(
        tolerance.accepts(&step.output, printed),
        "--- the command\n{}--- the page shows\n{}--- but it printed\n{printed}",
        step.command,
        step.output,
    );
}

fn steps_of(page: &str) -> Vec<Step> {
    steps(&std::fs::read_to_string(project_file(page)).unwrap())
}

#[test]
fn the_tutorial_works_as_written() {
    let steps = steps_of("docs/tutorial.md");
    assert!(!steps.is_empty());
    for step in &steps {
        assert!(step.check.is_some(), "unchecked: {}", step.command);
    }
    Terminal::open().follow(&steps);
}

#[test]
fn the_readme_opens_with_a_real_release() {
    let steps = steps_of("README.md");
    assert!(matches!(steps[0].check, Some(Check::Finishes(_))));
    Terminal::open().follow(&steps);
}

#[test]
fn the_reference_pages_show_real_output() {
    for page in [
        "docs/files.md",
        "docs/messages.md",
        "docs/publishing.md",
        "docs/places.md",
        "docs/queries.md",
        "docs/settings.md",
    ] {
        Terminal::open().follow(&steps_of(page));
    }
}
