//! What can be said about a setting. The settings themselves are in `catalogue.rs`.

use std::marker::PhantomData;

/// A setting whose text is read as a `T`. Pass it to [`Settings::get`](super::Settings::get).
pub(crate) struct Setting<T> {
    pub(super) declaration: Declaration,
    value: PhantomData<T>,
}

/// All that is known of a setting but its type, so that every setting fits in one list.
#[derive(Clone, Copy)]
pub(super) struct Declaration {
    pub section: Section,
    /// The TOML key. The flag and the variable follow from it.
    pub name: &'static str,
    pub flag_form: FlagForm,
    /// The commands that have it as a flag. Every command takes it from a file or a variable.
    pub commands: &'static [CommandName],
    pub when_unset: WhenUnset,
    /// Whether it is stored when a stream is created, and cannot change afterward.
    pub is_fixed: bool,
    /// Whether it is a path that, in a config file, is relative to that file.
    pub is_relative_to_config: bool,
    /// Whether it is several such paths.
    pub is_list: bool,
    /// Whether its flag may come several times, to make a list.
    pub is_repeatable: bool,
    pub help: &'static str,
}

/// How a setting is written on the command line.
#[derive(Clone, Copy)]
pub(super) enum FlagForm {
    /// `--name`, or `--name=false`.
    Switch,
    /// `--name VALUE`, with this word for the value in the help.
    Value(&'static str),
}

/// What happens when a setting is given nowhere.
#[derive(Clone, Copy)]
pub(super) enum WhenUnset {
    /// An `Option` is `None` and a switch is off. The help shows no default.
    Empty,
    /// This text is read in its place, and the help shows it.
    Default(&'static str),
    /// It is `None`, and the code that uses it works out a default, which these words describe.
    DescribedDefault(&'static str),
    /// It is an error, which ends with this advice.
    Required { advice: &'static str },
}

/// A table of the config file.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Section {
    /// Above the first heading.
    Top,
    Kafka,
    Input,
    Privacy,
    Graph,
    Rounds,
    Output,
    Http,
}

/// A command that takes settings. The parser gets its name from here too, so the two agree.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum CommandName {
    Run,
    Replay,
    Release,
    Produce,
    Fetch,
    Query,
    Describe,
    Serve,
    Status,
    Plan,
    Evaluate,
}

// A derived `Copy` would ask the same of the value's type, of which a setting holds none.
impl<T> Copy for Setting<T> {}

impl<T> Clone for Setting<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Setting<T> {
    /// The name in a config file and, for a fixed setting, in the stored state.
    pub fn name(&self) -> &'static str {
        self.declaration.name
    }

    pub(super) const fn new(section: Section, name: &'static str) -> Self {
        Self {
            declaration: Declaration {
                section,
                name,
                flag_form: FlagForm::Switch,
                commands: &[],
                when_unset: WhenUnset::Empty,
                is_fixed: false,
                is_relative_to_config: false,
                is_list: false,
                is_repeatable: false,
                help: "",
            },
            value: PhantomData,
        }
    }

    /// Gives these commands a flag that takes a value.
    pub(super) const fn flag(
        mut self,
        value_name: &'static str,
        commands: &'static [CommandName],
    ) -> Self {
        self.declaration.flag_form = FlagForm::Value(value_name);
        self.declaration.commands = commands;
        self
    }

    /// The default, written as a user would write it.
    pub(super) const fn default(mut self, text: &'static str) -> Self {
        self.declaration.when_unset = WhenUnset::Default(text);
        self
    }

    pub(super) const fn required(mut self, advice: &'static str) -> Self {
        self.declaration.when_unset = WhenUnset::Required { advice };
        self
    }

    /// Marks it as fixed for the stream. `Identity::settings_of` must then store it.
    pub(super) const fn fixed(mut self) -> Self {
        self.declaration.is_fixed = true;
        self
    }

    pub(super) const fn relative_to_config(mut self) -> Self {
        self.declaration.is_relative_to_config = true;
        self
    }

    pub(super) const fn list_relative_to_config(mut self) -> Self {
        self.declaration.is_list = true;
        self.relative_to_config()
    }

    pub(super) const fn repeatable(mut self) -> Self {
        self.declaration.is_repeatable = true;
        self
    }

    pub(super) const fn help(mut self, help: &'static str) -> Self {
        self.declaration.help = help;
        self
    }
}

impl<T> Setting<Option<T>> {
    /// Words for the help, where the default is worked out by the code that uses the setting.
    pub(super) const fn described_default(mut self, words: &'static str) -> Self {
        self.declaration.when_unset = WhenUnset::DescribedDefault(words);
        self
    }
}

impl Setting<bool> {
    /// Gives these commands a flag that needs no value.
    pub(super) const fn switch(mut self, commands: &'static [CommandName]) -> Self {
        self.declaration.flag_form = FlagForm::Switch;
        self.declaration.commands = commands;
        self
    }
}

impl Declaration {
    /// The flag's name, without its two dashes.
    pub fn flag_name(&self) -> String {
        self.name.replace('_', "-")
    }

    /// The environment variable's name.
    pub fn variable(&self) -> String {
        let variable = match self.section {
            Section::Top => format!("HUSHGRAPH_{}", self.name),
            section => format!("HUSHGRAPH_{}__{}", section.key(), self.name),
        };
        variable.to_uppercase()
    }
}

impl Section {
    /// The table's key in the file. TOML's root table has the empty one.
    pub fn key(self) -> &'static str {
        match self {
            Self::Top => "",
            Self::Kafka => "kafka",
            Self::Input => "input",
            Self::Privacy => "privacy",
            Self::Graph => "graph",
            Self::Rounds => "rounds",
            Self::Output => "output",
            Self::Http => "http",
        }
    }

    /// Where its settings go in the file, for a message.
    pub fn place(self) -> String {
        match self {
            Self::Top => "above the first section".into(),
            section => format!("under [{}]", section.key()),
        }
    }
}

impl CommandName {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Run => "run",
            Self::Replay => "replay",
            Self::Release => "release",
            Self::Produce => "produce",
            Self::Fetch => "fetch",
            Self::Query => "query",
            Self::Describe => "describe",
            Self::Serve => "serve",
            Self::Status => "status",
            Self::Plan => "plan",
            Self::Evaluate => "evaluate",
        }
    }
}
