//! The command line. Start at `dispatch`, below, which runs one command.
//!
//! Each command has a file of its own name, and a new one is a variant of `Command`. The commands
//! share `output.rs` (writing graphs and text) and `process.rs` (standard error, the log and
//! signals). The work of those that read files is in `batch/`.

mod demo;
mod describe;
mod evaluate;
mod fetch;
mod output;
mod plan;
mod process;
mod produce;
mod query;
mod release;
mod replay;
mod run;
mod serve;
mod status;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser};

use crate::daemon::Refusal;
use crate::files::write::Output;
use crate::mechanism::OneOffError;
use crate::message::damage::quieten_expected_panics;
use crate::privacy::SettingError;
use crate::settings::{self, CommandName, Settings};

/// The code that clap also exits with, for a flag that it refuses.
const WRONG_CALL_EXIT_CODE: u8 = 2;

/// Turns a stream of edge events into a differentially private graph, published every round
#[derive(Parser)]
#[command(
    name = "hushgraph",
    version,
    max_term_width = 100,
    disable_help_subcommand = true
)]
#[command(
    after_help = "Example:\n  hushgraph demo\n\nEach command's --help has an example of its own."
)]
enum Command {
    Demo(demo::Demo),
    #[command(name = CommandName::Run.as_str())]
    Run(run::RunCommand),
    #[command(name = CommandName::Replay.as_str())]
    Replay(replay::ReplayCommand),
    #[command(name = CommandName::Release.as_str())]
    Release(release::ReleaseCommand),
    #[command(name = CommandName::Produce.as_str())]
    Produce(produce::Produce),
    #[command(name = CommandName::Fetch.as_str())]
    Fetch(fetch::Fetch),
    #[command(name = CommandName::Query.as_str())]
    Query(query::Query),
    #[command(name = CommandName::Describe.as_str())]
    Describe(describe::Describe),
    #[command(name = CommandName::Serve.as_str())]
    Serve(serve::Serve),
    #[command(name = CommandName::Status.as_str())]
    Status(status::Status),
    #[command(name = CommandName::Plan.as_str())]
    Plan(plan::PlanCommand),
    #[command(name = CommandName::Evaluate.as_str())]
    Evaluate(evaluate::Evaluate),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(hushgraph completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// The whole of the binary. Not part of the library's interface.
pub fn run_command_line() -> ExitCode {
    quieten_expected_panics();
    let Err(error) = dispatch() else {
        return ExitCode::SUCCESS;
    };
    // A reader that has seen enough, such as `head`, is no failure.
    if is_broken_pipe(&error) {
        return ExitCode::SUCCESS;
    }

    process::report_failure(&error);
    if is_wrong_call(&error) {
        ExitCode::from(WRONG_CALL_EXIT_CODE)
    } else {
        ExitCode::FAILURE
    }
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<std::io::Error>())
        .any(|cause| cause.kind() == ErrorKind::BrokenPipe)
}

fn is_wrong_call(error: &anyhow::Error) -> bool {
    error.is::<SettingError>()
        || error.downcast_ref().is_some_and(Refusal::is_of_settings)
        || matches!(error.downcast_ref(), Some(OneOffError::Setting(_)))
}

fn dispatch() -> Result<()> {
    let mut parser = Command::command().mut_subcommands(settings::add_flags);
    let matches = parser.get_matches_mut();
    let (_, flags) = matches.subcommand().expect("the parser requires a command");
    // They are loaded on demand, so that a wrong variable cannot stop a command that takes none.
    let settings = || Settings::load(flags, std::env::vars_os());

    match Command::from_arg_matches(&matches)? {
        Command::Demo(command) => command.run(),
        Command::Run(command) => command.run(&settings()?),
        Command::Replay(command) => command.run(&settings()?),
        Command::Release(command) => command.run(&settings()?),
        Command::Produce(command) => command.run(&settings()?),
        Command::Fetch(command) => command.run(&settings()?),
        Command::Query(command) => command.run(&settings()?),
        Command::Describe(command) => command.run(&settings()?),
        Command::Serve(command) => command.run(&settings()?),
        Command::Status(command) => command.run(&settings()?),
        Command::Plan(command) => command.run(&settings()?),
        Command::Evaluate(command) => command.run(&settings()?),
        Command::Completions { shell } => print_completions(shell, &mut parser),
    }
}

fn print_completions(shell: clap_complete::Shell, parser: &mut clap::Command) -> Result<()> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, parser, "hushgraph", &mut script);

    let mut out = Output::stdout();
    out.write_all(&script)?;
    out.finish()
}
