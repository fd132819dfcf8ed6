//! Gathers settings as text from a file, then the environment, then flags.

use std::ffi::OsString;
use std::path::Path;

use clap::ArgMatches;
use toml::{Table, Value};

use super::declaration::Declaration;
use super::flags::{CONFIG_FLAG, PROPERTY_FILE_FLAG, PROPERTY_FLAG};
use super::{Property, Settings, catalogue};
use crate::privacy::{SettingError, ensure_setting};

const PROPERTY_VARIABLE: &str = "HUSHGRAPH_KAFKA__PROPERTIES__";
const PROPERTY_FILE_VARIABLE: &str = "HUSHGRAPH_KAFKA__PROPERTY_FILES__";

impl Settings {
    pub fn load(
        flags: &ArgMatches,
        environment: impl Iterator<Item = (OsString, OsString)>,
    ) -> Result<Self, SettingError> {
        let mut settings = Self::default();
        if let Some(path) = flags.get_one::<String>(CONFIG_FLAG) {
            settings
                .read_file(Path::new(path))
                .map_err(|error| SettingError(format!("{path}: {error}")))?;
        }
        for (variable, value) in environment {
            let value = value.to_string_lossy().into_owned();
            settings.read_variable(&variable.to_string_lossy(), value)?;
        }
        settings.read_flags(flags)?;
        Ok(settings)
    }

    fn read_file(&mut self, path: &Path) -> Result<(), SettingError> {
        let bytes = std::fs::read(path).map_err(|error| SettingError(error.to_string()))?;
        let (text, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
        ensure_setting!(!is_malformed, "it is not UTF-8 text");

        let directory = path.parent().unwrap_or(path);
        self.read_table("", &parse_toml(&text)?, directory)
    }

    /// `prefix` is the table's own key and a dot, or nothing for the root table. Paths in the file
    /// are relative to `directory`.
    fn read_table(
        &mut self,
        prefix: &str,
        table: &Table,
        directory: &Path,
    ) -> Result<(), SettingError> {
        for (name, value) in table {
            let key = format!("{prefix}{name}");
            if let Value::Table(inner) = value {
                ensure_setting!(is_section(&key), "[{key}] is not a section of the settings");
                self.read_table(&format!("{key}."), inner, directory)?;
                continue;
            }

            let mut text = text_of(value);
            if let Some(property) = key.strip_prefix("kafka.properties.") {
                self.properties
                    .insert(property.into(), Property::Value(text));
            } else if let Some(property) = key.strip_prefix("kafka.property_files.") {
                let path = path_in(directory, &text);
                self.properties
                    .insert(property.into(), Property::File(path));
            } else {
                let setting = find_in_section(prefix, name)?;
                if setting.is_list {
                    let paths = text.split(',').map(|path| path_in(directory, path.trim()));
                    text = paths.collect::<Vec<_>>().join(",");
                } else if setting.is_relative_to_config {
                    text = path_in(directory, &text);
                }
                self.set(setting, text);
            }
        }
        Ok(())
    }

    fn read_variable(&mut self, variable: &str, value: String) -> Result<(), SettingError> {
        if let Some(name) = variable.strip_prefix(PROPERTY_VARIABLE) {
            self.properties
                .insert(property_name(name), Property::Value(value));
        } else if let Some(name) = variable.strip_prefix(PROPERTY_FILE_VARIABLE) {
            self.properties
                .insert(property_name(name), Property::File(value));
        } else if let Some(setting) = find_by_variable(variable)? {
            self.set(setting, value);
        }
        Ok(())
    }

    fn read_flags(&mut self, flags: &ArgMatches) -> Result<(), SettingError> {
        for setting in catalogue::ALL {
            // An error only means that this command has no such flag.
            if let Ok(Some(values)) = flags.try_get_many::<String>(setting.name) {
                self.set(setting, values.cloned().collect::<Vec<_>>().join(","));
            }
        }
        self.read_property_flag(flags, PROPERTY_FLAG, Property::Value)?;
        self.read_property_flag(flags, PROPERTY_FILE_FLAG, Property::File)
    }

    fn read_property_flag(
        &mut self,
        flags: &ArgMatches,
        flag: &str,
        to_property: fn(String) -> Property,
    ) -> Result<(), SettingError> {
        let Ok(Some(pairs)) = flags.try_get_many::<String>(flag) else {
            return Ok(());
        };
        for pair in pairs {
            let Some((name, value)) = pair.split_once('=') else {
                return Err(SettingError(format!("--{flag} needs a name, then =")));
            };
            self.properties
                .insert(name.into(), to_property(value.into()));
        }
        Ok(())
    }
}

/// The parser's own message would quote the line, which may hold a secret.
fn parse_toml(text: &str) -> Result<Table, SettingError> {
    text.parse::<Table>().map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        let line = text[..offset].matches('\n').count() + 1;
        SettingError(format!(
            "line {line} is not valid TOML: {}",
            error.message()
        ))
    })
}

fn is_section(key: &str) -> bool {
    // This covers both tables of properties, and the tables that a dotted name makes inside them.
    let holds_properties = key.starts_with("kafka.propert");
    let mut settings = catalogue::ALL.iter();
    holds_properties || settings.any(|setting| setting.section.key() == key)
}

/// The setting of this name, if it belongs in the table with this prefix.
fn find_in_section(prefix: &str, name: &str) -> Result<&'static Declaration, SettingError> {
    let section = prefix.trim_end_matches('.');
    let hint = match catalogue::ALL.iter().find(|setting| setting.name == name) {
        Some(setting) if setting.section.key() == section => return Ok(setting),
        Some(setting) => format!("it belongs {}", setting.section.place()),
        None => "each command's --help lists its settings".into(),
    };
    Err(SettingError(format!(
        "{prefix}{name} is not a setting; {hint}"
    )))
}

/// `None` if the variable is not meant for this program, and an error if it is but is misspelt.
fn find_by_variable(variable: &str) -> Result<Option<&'static Declaration>, SettingError> {
    let Some(rest) = variable.strip_prefix("HUSHGRAPH_") else {
        return Ok(None);
    };
    for setting in catalogue::ALL {
        if setting.variable() == variable {
            return Ok(Some(setting));
        }
    }

    for setting in catalogue::ALL {
        ensure_setting!(
            !is_misspelling_of(setting, rest),
            "the variable {variable} is not a setting; write {}",
            setting.variable()
        );
    }
    // Others, such as Kubernetes, also set variables that start with the program's name.
    ensure_setting!(
        !rest.contains("__"),
        "the variable {variable} is not a setting; each command's --help lists its settings"
    );
    Ok(None)
}

/// Whether `written` is the setting with its section left out, or joined by one underscore.
fn is_misspelling_of(setting: &Declaration, written: &str) -> bool {
    let joined = format!("{}_{}", setting.section.key(), setting.name);
    written.eq_ignore_ascii_case(setting.name) || written.eq_ignore_ascii_case(&joined)
}

/// Turns `SASL_PASSWORD` into `sasl.password`.
fn property_name(end_of_variable: &str) -> String {
    end_of_variable.to_lowercase().replace('_', ".")
}

fn path_in(directory: &Path, path: &str) -> String {
    directory.join(path).to_string_lossy().into_owned()
}

/// A value as it would be written in a flag, where a list has commas.
fn text_of(value: &Value) -> String {
    let Value::Array(items) = value else {
        return text_of_item(value);
    };
    let items: Vec<_> = items.iter().map(text_of_item).collect();
    items.join(",")
}

fn text_of_item(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Integer(number) => number.to_string(),
        Value::Float(number) => number.to_string(),
        Value::Boolean(flag) => flag.to_string(),
        Value::Datetime(time) => time.to_string(),
        Value::Array(_) | Value::Table(_) => "a nested list".into(),
    }
}
