//! A question as it is asked: in flags, or in parameters of the same names.

use clap::{ArgAction, ArgMatches, Args, Command};

use super::{CategoryFlag, LevelFlag, RoundChoice};
use crate::message::TimeReader;
use crate::privacy::SettingError;

/// The flags of `query` that ask something.
#[derive(Clone, Args)]
pub(crate) struct Request {
    /// The weight between these vertices and all others; if directed, leaving them. Labels go
    /// between commas, or in a JSON array. A group's name stands for its vertices
    #[arg(long, value_name = "LABELS")]
    pub cut: Vec<String>,
    /// The other side of the cut, in place of all others. With --from, a date is where the range
    /// ends instead
    #[arg(long, value_name = "LABELS")]
    pub to: Vec<String>,
    /// The weight between two vertices, like JFK,LAX; may be repeated
    #[arg(long, value_name = "LABELS")]
    pub edge: Vec<String>,
    /// The weight of a vertex's edges; may be repeated
    #[arg(long, value_name = "LABEL")]
    pub strength: Vec<String>,
    /// A vertex's published edges, heaviest first
    #[arg(long, alias = "neighbors", value_name = "LABEL")]
    pub neighbours: Option<String>,
    /// The most neighbours to list
    #[arg(long, value_name = "N", default_value_t = 1000)]
    pub limit: usize,
    /// The N strongest vertices
    #[arg(long, value_name = "N")]
    pub strongest: Option<usize>,
    /// The weight between every two groups, and within each, at the first level or at --level
    #[arg(long)]
    pub by_group: bool,
    /// The N heaviest edges [default: 10, if nothing else is asked]
    #[arg(long, value_name = "N")]
    pub top: Option<usize>,
    #[command(flatten)]
    pub choice: RoundChoice,
    #[command(flatten)]
    pub category: CategoryFlag,
    #[command(flatten)]
    pub level: LevelFlag,
    /// Answer for the rounds after this one: a round, a date, or a duration like 7d before the
    /// round asked about. Edges first published since are reported apart
    #[arg(long, value_name = "WHEN")]
    pub since: Option<String>,
    /// Add up the tables of a --per-round stream from this date on, and before the date in --to
    #[arg(long, value_name = "DATE", conflicts_with = "since")]
    pub from: Option<String>,
}

impl Request {
    /// Whether a value of `--to` ends the range, rather than listing labels.
    pub(super) fn ends_range(&self, to: &str) -> bool {
        self.from.is_some() && is_date(to)
    }
}

pub(super) fn is_date(text: &str) -> bool {
    let begins_like_a_date = text.as_bytes().get(4) == Some(&b'-');
    begins_like_a_date && TimeReader::default().read(text).is_ok()
}

/// Reads flags from pairs like `("by_group", "true")`, in which `_` and `-` are alike.
pub(crate) fn parse_parameters<T: Args>(pairs: &[(String, String)]) -> Result<T, SettingError> {
    let matches = match_parameters(T::augment_args(Command::new("")), pairs)?;
    T::from_arg_matches(&matches).map_err(reword)
}

/// The same for any command's flags.
pub(crate) fn match_parameters(
    command: Command,
    pairs: &[(String, String)],
) -> Result<ArgMatches, SettingError> {
    let command = command.no_binary_name(true).disable_help_flag(true);

    let mut flags = Vec::new();
    for (name, value) in pairs {
        // Python cannot name a keyword `from`.
        let flag = name.trim_end_matches('_').replace('_', "-");
        let has_name = |argument: &&clap::Arg| {
            let aliases = argument.get_all_aliases().unwrap_or_default();
            argument.get_long() == Some(&flag) || aliases.contains(&flag.as_str())
        };
        let Some(argument) = command.get_arguments().find(has_name) else {
            return Err(unknown(name, &command));
        };

        let is_switch = matches!(argument.get_action(), ArgAction::SetTrue);
        match value.to_lowercase().as_str() {
            "" | "true" | "1" if is_switch => flags.push(format!("--{flag}")),
            "false" | "0" if is_switch => {}
            _ => flags.push(format!("--{flag}={value}")),
        }
    }

    command.try_get_matches_from(flags).map_err(reword)
}

/// Spells each flag that a message names as a parameter: `--by-group` becomes `by_group`. What
/// stands in double quotes is the user's own text, and is left alone.
pub(crate) fn with_parameter_names(message: &str) -> String {
    let mut is_quoted = false;
    let respell = |word: &str| {
        let after_mark = word.trim_start_matches(['\'', '(']);
        let is_flag = !is_quoted && after_mark.starts_with("--") && after_mark.len() > 2;
        let quotes = word.matches('"').count() - word.matches("\\\"").count();
        is_quoted ^= quotes % 2 == 1;
        if is_flag {
            word.replacen("--", "", 1).replace('-', "_")
        } else {
            word.to_owned()
        }
    };
    message
        .split(' ')
        .map(respell)
        .collect::<Vec<_>>()
        .join(" ")
}

fn unknown(name: &str, command: &Command) -> SettingError {
    let flags = command.get_arguments().filter_map(clap::Arg::get_long);
    let names: Vec<_> = flags.map(|flag| flag.replace('-', "_")).collect();
    SettingError(format!(
        "{name:?} is not a parameter here; those are: {}",
        names.join(", ")
    ))
}

/// Keeps the sentence that says what is wrong, and leaves out the usage.
fn reword(error: clap::Error) -> SettingError {
    let text = error.to_string();
    let paragraph = text.split("\n\n").next().unwrap_or_default();
    let words: Vec<_> = paragraph
        .trim_start_matches("error:")
        .split_whitespace()
        .collect();
    SettingError(words.join(" "))
}
