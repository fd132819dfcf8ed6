//! The settings, which come from a config file, the environment and flags.
//!
//! Start at `catalogue.rs`, which declares each setting once. A new setting is one constant there,
//! and a call of [`Settings::get`] where it is used, which is most often in `combine.rs`. Its flag,
//! variable, TOML key and help follow. A setting of a new type also needs a `Value` in `value.rs`,
//! and one that is fixed for a stream is stored by `Identity::settings_of`, which a test checks.

pub(crate) mod catalogue;
mod combine;
#[cfg(feature = "cli")]
mod daemon;
mod declaration;
mod flags;
mod group_tables;
mod groups;
mod layers;
mod places;
#[cfg(feature = "cli")]
mod records;
#[cfg(test)]
mod reference_tests;
mod rounds;
#[cfg(all(test, feature = "cli"))]
mod tests;
mod unused;
mod usage;
mod value;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use crate::files::read::ZoneFile;
use crate::privacy::SettingError;
use declaration::{Declaration, WhenUnset};
use group_tables::GroupTables;
use usage::Usage;
use value::{Given, Value};

pub(crate) use declaration::{CommandName, Setting};
pub(crate) use flags::add_flags;
pub(crate) use rounds::{TimeRange, note_on_partial_round};
pub(crate) use value::LogFormat;

/// The settings that were given.
///
/// They stay text until they are used, so `007` is never 7, and a command does not fail on a value
/// that it never reads. The type is not `Debug`, because the properties hold secrets.
#[derive(Clone, Default)]
pub(crate) struct Settings {
    values: BTreeMap<&'static str, GivenValue>,
    properties: BTreeMap<String, Property>,
    properties_usage: Usage,
    /// The tables of groups once they have been read, which all copies of these settings share.
    groups: Arc<OnceLock<GroupTables>>,
    /// The same for the zones.
    zones: Arc<OnceLock<ZoneFile>>,
}

/// What was given for a setting.
#[derive(Clone)]
struct GivenValue {
    text: String,
    usage: Usage,
}

/// What was given for a librdkafka property.
#[derive(Clone)]
enum Property {
    Value(String),
    /// The path of a file that holds the value.
    File(String),
}

impl Settings {
    /// Reads the value that was given, or else the default.
    pub fn get<T: Value>(&self, setting: Setting<T>) -> Result<T, SettingError> {
        let declaration = &setting.declaration;
        let text = match (self.given(declaration), declaration.when_unset) {
            (Some(text), _) | (None, WhenUnset::Default(text)) => text,
            (None, _) => return T::UNSET.ok_or_else(|| missing(declaration)),
        };
        T::read(Given {
            name: declaration.name,
            text: text.to_owned(),
        })
    }

    /// The text that was given, unread. It is for a command that takes a list of values.
    pub fn text<T>(&self, setting: Setting<T>) -> Option<&str> {
        self.given(&setting.declaration)
    }

    /// The flag and value that would give the setting as it was given.
    pub fn as_flag<T>(&self, setting: Setting<T>) -> Option<String> {
        let text = self.text(setting)?;
        Some(format!("--{} {text}", setting.declaration.flag_name()))
    }

    /// The same as [`Self::get`] where the setting applies. Elsewhere it is the default, and what
    /// was given is only checked.
    pub fn get_if<T: Value>(&self, applies: bool, setting: Setting<T>) -> Result<T, SettingError> {
        if applies {
            return self.get(setting);
        }
        if let Some(entry) = self.values.get(setting.declaration.name) {
            self.with(setting, &entry.text).get(setting)?;
        }
        self.without(setting).get(setting)
    }

    /// To ask this is not to use the setting.
    pub fn is_given<T>(&self, setting: Setting<T>) -> bool {
        self.values.contains_key(setting.declaration.name)
    }

    /// A copy in which the setting is given as this text.
    pub fn with<T>(&self, setting: Setting<T>, text: &str) -> Self {
        let mut copy = self.clone();
        copy.set(&setting.declaration, text.into());
        copy
    }

    /// A copy in which the setting is not given.
    pub fn without<T>(&self, setting: Setting<T>) -> Self {
        let mut copy = self.clone();
        copy.values.remove(setting.declaration.name);
        copy
    }

    fn given(&self, setting: &Declaration) -> Option<&str> {
        let entry = self.values.get(setting.name)?;
        entry.usage.mark_used();
        Some(entry.text.trim())
    }

    fn set(&mut self, setting: &Declaration, text: String) {
        let usage = Usage::default();
        self.values.insert(setting.name, GivenValue { text, usage });
    }
}

fn missing(setting: &Declaration) -> SettingError {
    let mut message = format!(
        "{} is required: give --{}, or set it {}",
        setting.name,
        setting.flag_name(),
        setting.section.place()
    );
    if let WhenUnset::Required { advice } = setting.when_unset {
        message += &format!("; {advice}");
    }
    SettingError(message)
}
