//! Which column or field holds which part of an event.

use std::str::FromStr;

use crate::privacy::{SettingError, ensure_setting};

// A role is one part of an event. These are the roles' positions in `ROLES` and in `Fields`.
pub(crate) const SOURCE: usize = 0;
pub(crate) const TARGET: usize = 1;
pub(crate) const WEIGHT: usize = 2;
pub(crate) const TIME: usize = 3;
pub(crate) const CONTRIBUTOR: usize = 4;
/// Each role's own name.
pub(crate) const ROLES: [&str; 5] = ["source", "target", "weight", "time", "contributor"];

/// Where one part of an event is.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Field {
    /// Under any of the usual names, in any letter case.
    #[default]
    Usual,
    /// In a record, dots in the name lead into nested objects. In a table, a number is a position.
    /// Bars separate alternatives.
    Named(String),
    /// The part is not read.
    Ignored,
}

impl Field {
    /// The names to look for, best first. The whole text is one, since a name may hold a bar.
    pub(crate) fn alternatives(&self) -> Vec<&str> {
        let Self::Named(name) = self else {
            return Vec::new();
        };
        let mut names = vec![name.as_str()];
        if name.contains('|') {
            names.extend(name.split('|').map(str::trim));
            names.retain(|name| !name.is_empty());
        }
        names
    }

    /// Whether its last alternative is empty, as in `trips|`, so that a file need not have it.
    pub(crate) fn may_be_absent(&self) -> bool {
        matches!(self, Self::Named(name) if name.ends_with('|'))
    }
}

/// A [`Field`] for each role, written like `source=origin,target=dest,weight=`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Fields(pub(crate) [Field; 5]);

impl Fields {
    /// Those that read nothing.
    pub(crate) const fn none() -> Self {
        Self([const { Field::Ignored }; ROLES.len()])
    }

    /// Makes each role that was not given go by its own name only. On a topic, nobody is there to
    /// notice a wrong guess.
    pub(crate) fn without_guesses(mut self) -> Self {
        for (field, own_name) in self.0.iter_mut().zip(ROLES) {
            if *field == Field::Usual {
                *field = Field::Named(own_name.into());
            }
        }
        self
    }

    /// Applies one `ROLE=NAME`.
    fn assign(&mut self, assignment: &str) -> Result<(), SettingError> {
        let malformed = || {
            let roles = ROLES.join(", ");
            SettingError(format!(
                "{assignment:?} is not ROLE=NAME, where a role is one of {roles}"
            ))
        };
        let (role_name, name) = assignment.split_once('=').ok_or_else(malformed)?;
        let role = role_named(role_name.trim()).ok_or_else(malformed)?;
        ensure_setting!(self.0[role] == Field::Usual, "{role_name} is given twice");

        let field = match name.trim() {
            "" => Field::Ignored,
            name => Field::Named(name.into()),
        };
        let is_optional = role != SOURCE && role != TARGET;
        ensure_setting!(
            field != Field::Ignored || is_optional,
            "{role_name} needs a name or a position"
        );

        self.0[role] = field;
        Ok(())
    }
}

impl FromStr for Fields {
    type Err = SettingError;

    fn from_str(text: &str) -> Result<Self, SettingError> {
        let mut fields = Self::default();
        for assignment in text.split(',') {
            fields.assign(assignment)?;
        }
        Ok(fields)
    }
}

fn role_named(name: &str) -> Option<usize> {
    ROLES
        .iter()
        .position(|own_name| own_name.eq_ignore_ascii_case(name))
}
