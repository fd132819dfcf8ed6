//! The `hushgraph` command.

fn main() -> std::process::ExitCode {
    hushgraph::run_command_line()
}
