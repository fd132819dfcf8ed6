//! Which column or field holds which part of an event.

use std::str::FromStr;

use crate::privacy::{SettingError, ensure_setting};

// A role is one part of an event. These are the roles' positions in `ROLES` and in `Fields`.
pub(crate) const SOURCE: usize = 0;
pub(crate) const TARGET: usize = 1;
pub(crate) const WEIGHT: usize = 2;
pub(crate) const TIME: usize = 3;
pub(crate) const CONTRIBUTOR: usize = 4;
/// The roles up to here are those of an event. The others are coordinates, which give its labels.
pub(crate) const EVENT_ROLES: usize = 5;
/// The latitude and the longitude of the source, and then those of the target.
pub(crate) const COORDINATES: [usize; 4] = [5, 6, 7, 8];
/// Each role's own name.
pub(crate) const ROLES: [&str; 9] = [
    "source",
    "target",
    "weight",
    "time",
    "contributor",
    "source_lat",
    "source_lon",
    "target_lat",
    "target_lon",
];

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
pub(crate) struct Fields(pub(crate) [Field; ROLES.len()]);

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

    /// Settles whether coordinates are read, which they are only where there are cells or zones to put
    /// them in. `setting` is what chooses the fields.
    pub(crate) fn for_places(
        mut self,
        has_places: bool,
        setting: &str,
    ) -> Result<Self, SettingError> {
        let is_named = |role: usize| matches!(self.0[role], Field::Named(_));
        let names_coordinates = COORDINATES.into_iter().any(is_named);
        let names_labels = is_named(SOURCE) || is_named(TARGET);
        ensure_setting!(
            has_places || !names_coordinates,
            "coordinates in {setting} need --cells or --zones, which turn them into vertices"
        );
        ensure_setting!(
            !(names_coordinates && names_labels),
            "{setting} names both labels and coordinates for the ends of an edge; give one or the other"
        );
        if !has_places || names_labels {
            self.0[EVENT_ROLES..].fill(Field::Ignored);
        }
        Ok(self)
    }

    /// Whether it names where some coordinate is.
    pub(crate) fn names_coordinates(&self) -> bool {
        self.0[EVENT_ROLES..]
            .iter()
            .any(|field| matches!(field, Field::Named(_)))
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
        let is_optional = matches!(role, WEIGHT | TIME | CONTRIBUTOR);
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
