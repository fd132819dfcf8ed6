//! Checks that the files of one read agree on having a weight, a time and a contributor.

use anyhow::{Result, bail};

use crate::message::Fields;
use crate::message::fields::{CONTRIBUTOR, ROLES, TIME, WEIGHT};

/// Which parts of an event a file has.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct FileOutline {
    pub has_role: [bool; ROLES.len()],
    /// Whether its form says so. In JSON, any row may leave a part out.
    pub is_stated: bool,
    /// Whether it has no weight, and a column that looks like a count.
    pub has_unread_count: bool,
}

impl FileOutline {
    pub fn stated(has_role: impl Fn(usize) -> bool) -> Self {
        Self {
            has_role: std::array::from_fn(has_role),
            is_stated: true,
            has_unread_count: false,
        }
    }

    /// Adds what other rows of the file have.
    pub fn absorb(&mut self, other: Self) {
        self.has_role = std::array::from_fn(|role| self.has_role[role] || other.has_role[role]);
        self.has_unread_count |= other.has_unread_count;
    }
}

/// A file that has given events.
pub(crate) struct ReadFile {
    pub name: String,
    /// Which of the paths that were given it is under.
    pub path_index: usize,
    pub outline: FileOutline,
}

/// The last file of each outline so far.
#[derive(Default)]
pub(crate) struct Agreement {
    files: Vec<ReadFile>,
    pub warning: Option<String>,
}

impl Agreement {
    /// Fails where a difference is hardly meant: among the parts of one folder, or beside a count
    /// that is not read.
    pub fn check(&mut self, file: ReadFile, fields: &Fields) -> Result<()> {
        for earlier in &self.files {
            for role in [WEIGHT, TIME, CONTRIBUTOR] {
                let (with, without) =
                    match (earlier.outline.has_role[role], file.outline.has_role[role]) {
                        _ if fields.0[role].may_be_absent() => continue,
                        (true, false) => (earlier, &file),
                        (false, true) => (&file, earlier),
                        _ => continue,
                    };

                let message = difference(role, with, without);
                let are_stated = with.outline.is_stated && without.outline.is_stated;
                let are_of_one_folder = with.path_index == without.path_index;
                let misses_count = role == WEIGHT && without.outline.has_unread_count;
                if (are_stated && are_of_one_folder) || misses_count {
                    bail!(message);
                }
                self.warning.get_or_insert(message);
            }
        }
        self.files.retain(|earlier| earlier.outline != file.outline);
        self.files.push(file);
        Ok(())
    }
}

fn difference(role: usize, with: &ReadFile, without: &ReadFile) -> String {
    let role = ROLES[role];
    format!(
        "{} has a {role}, and {} has none; give --columns \"{role}=A|B\" if they name it \
         differently, \"{role}=A|\" if only some have it, or {role}= to ignore it",
        with.name, without.name
    )
}
