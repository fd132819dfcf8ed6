//! Makes each command's flags and their help from the catalogue.

use clap::{Arg, ArgAction, Command};

use super::catalogue::{self, KAFKA_COMMANDS};
use super::declaration::{CommandName, Declaration, FlagForm, WhenUnset};

pub(super) const CONFIG_FLAG: &str = "config";
pub(super) const PROPERTY_FLAG: &str = "property";
pub(super) const PROPERTY_FILE_FLAG: &str = "property-file";

pub(super) const FIXED_MARK: &str = "[fixed for the stream]";
const HEADING: &str = "Settings";

/// Gives a command `--config` and the flags of its settings, if it has any.
pub(crate) fn add_flags(mut command: Command) -> Command {
    let mut flags = Vec::new();
    for setting in catalogue::ALL {
        if let Some(name) = find_among(setting.commands, &command) {
            flags.push(setting_flag(setting, name));
        }
    }
    if flags.is_empty() {
        return command;
    }

    command = command.arg(config_flag()).args(flags);
    if find_among(KAFKA_COMMANDS, &command).is_some() {
        command = command.args(property_flags());
    }
    command
}

fn find_among(names: &[CommandName], command: &Command) -> Option<CommandName> {
    let mut names = names.iter().copied();
    names.find(|name| name.as_str() == command.get_name())
}

fn setting_flag(setting: &Declaration, command: CommandName) -> Arg {
    let flag = Arg::new(setting.name)
        .long(setting.flag_name())
        .help(help(setting, command))
        .help_heading(HEADING);
    let flag = if setting.is_repeatable {
        flag.action(ArgAction::Append)
    } else {
        flag
    };
    match setting.flag_form {
        FlagForm::Switch => flag
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true")
            .value_name("BOOL"),
        FlagForm::Value(value_name) => flag.value_name(value_name).allow_hyphen_values(true),
    }
}

/// Clap is not given the default as a value, because it would then go over the config file.
fn help(setting: &Declaration, command: CommandName) -> String {
    let mut help = setting.help.to_owned();
    match setting.when_unset {
        WhenUnset::Empty => {}
        WhenUnset::Default(text) | WhenUnset::DescribedDefault(text) => {
            help += &format!(" [default: {text}]");
        }
        WhenUnset::Required { .. } => help += " [required]",
    }

    // No other command creates a stream.
    if setting.is_fixed && command == CommandName::Run {
        help += &format!(" {FIXED_MARK}");
    }
    help
}

fn config_flag() -> Arg {
    Arg::new(CONFIG_FLAG)
        .long(CONFIG_FLAG)
        .short('c')
        .value_name("FILE")
        .help(
            "A TOML file of settings; variables like HUSHGRAPH_PRIVACY__EPSILON go over it, and \
             flags over those",
        )
        .help_heading(HEADING)
}

fn property_flags() -> [Arg; 2] {
    [
        repeatable_flag(PROPERTY_FLAG)
            .value_name("NAME=VALUE")
            .help("A librdkafka property, as for TLS and SASL; may be repeated"),
        repeatable_flag(PROPERTY_FILE_FLAG)
            .value_name("NAME=FILE")
            .help("A librdkafka property whose value, a secret, is in a file"),
    ]
}

fn repeatable_flag(name: &'static str) -> Arg {
    Arg::new(name)
        .long(name)
        .action(ArgAction::Append)
        .help_heading(HEADING)
}
