//! Finds the fields of a JSON object that hold the parts of an event.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fmt;

use serde::de::{Error, IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::flat;
use crate::graph::Rejection;
use crate::message::fields::{EVENT_ROLES, Field, Fields, ROLES};
use crate::message::names::{BEST_RANK, UsualRole};

const MAX_DEPTH: usize = 64;

/// The fields to look for in an object, worked out once for all records.
#[derive(Clone)]
pub(crate) struct JsonFields {
    first_choices: Fields,
    /// Each is a further pass over an object, for the roles that have no value yet.
    alternatives: Vec<Fields>,
}

impl JsonFields {
    pub fn new(fields: &Fields) -> Self {
        let mut alternatives = Vec::new();
        for (role, field) in fields.0.iter().enumerate() {
            for (pass, name) in field.alternatives().into_iter().skip(1).enumerate() {
                if pass == alternatives.len() {
                    alternatives.push(Fields::none());
                }
                alternatives[pass].0[role] = Field::Named(name.into());
            }
        }
        Self {
            first_choices: fields.clone(),
            alternatives,
        }
    }
}

/// The JSON text of each part of an event that an object has, by role.
#[derive(Default)]
pub(crate) struct JsonParts<'a>([Option<Candidate<'a>>; ROLES.len()]);

/// The field that matches a role best so far.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    raw: &'a str,
    /// A lower rank is a better match.
    rank: u8,
    /// Whether another field matches just as well.
    is_tied: bool,
}

impl<'a> JsonParts<'a> {
    /// An object in which two fields match a role equally well is undecodable.
    #[inline]
    pub fn find(text: &'a str, fields: &JsonFields) -> Result<Self, Rejection> {
        let mut parts = Self::search(text, &Wanted::each_of(&fields.first_choices))?;
        for alternatives in &fields.alternatives {
            let others = Self::search(text, &Wanted::each_of(alternatives))?;
            for (role, other) in others.0.into_iter().enumerate() {
                if parts.value(role).is_none() && other.is_some() {
                    parts.0[role] = other;
                }
            }
        }
        Ok(parts)
    }

    /// The JSON text of the one value at a dotted path. `None` if it is missing or null.
    pub(super) fn find_one(text: &'a str, path: &str) -> Result<Option<&'a str>, Rejection> {
        Ok(Self::find_field(text, path)?.filter(|&raw| raw != "null"))
    }

    /// The same, but for a null, which is given as it is written.
    pub(super) fn find_field(text: &'a str, path: &str) -> Result<Option<&'a str>, Rejection> {
        let mut wanted = [Wanted::Nothing; ROLES.len()];
        wanted[0] = Wanted::Path(path);
        Ok(Self::search(text, &wanted)?.0[0].map(|found| found.raw))
    }

    #[inline(always)]
    fn search(text: &'a str, wanted: &[Wanted<'_>; ROLES.len()]) -> Result<Self, Rejection> {
        let mut parts = Self::default();
        let is_nothing = |wanted: &Wanted<'_>| matches!(wanted, Wanted::Nothing);
        let flat = if wanted[EVENT_ROLES..].iter().all(is_nothing) {
            parts.search_flat::<EVENT_ROLES>(text, wanted)
        } else {
            parts.search_flat::<{ ROLES.len() }>(text, wanted)
        };
        if flat.is_none() {
            parts = Self::search_any(text, *wanted)?;
        }
        let is_ambiguous = parts.0.iter().flatten().any(|best| best.is_tied);
        if is_ambiguous {
            return Err(Rejection::Undecodable);
        }
        Ok(parts)
    }

    /// For the first `COUNT` roles. `None` unless the object is flat.
    fn search_flat<const COUNT: usize>(
        &mut self,
        text: &'a str,
        wanted: &[Wanted<'_>; ROLES.len()],
    ) -> Option<()> {
        flat::visit_fields(text, |name, raw| {
            let usual = OnceCell::new();
            for (role, wanted) in wanted[..COUNT].iter().enumerate() {
                if let Some(rank) = wanted.rank_of(role, name, &usual) {
                    self.consider(role, raw, rank);
                }
            }
        })
    }

    fn search_any(text: &'a str, wanted: [Wanted<'_>; ROLES.len()]) -> Result<Self, Rejection> {
        if is_too_deep(text) {
            return Err(Rejection::TooDeep);
        }
        let mut parts = Self::default();
        let search = Search {
            wanted,
            parts: &mut parts,
        };
        search.run(text).map_err(|_| Rejection::Undecodable)?;
        Ok(parts)
    }

    /// Whether this role's field was taken for having a usual name, other than the role's own.
    pub fn is_guessed(&self, role: usize) -> bool {
        self.0[role].is_some_and(|best| best.rank != BEST_RANK)
    }

    /// Whether the object has a field for this role, even a null one.
    pub fn has(&self, role: usize) -> bool {
        self.0[role].is_some()
    }

    /// The JSON text of a role's value. `None` if it is missing or null.
    #[inline]
    pub(super) fn value(&self, role: usize) -> Option<&'a str> {
        match self.0[role]?.raw {
            "null" => None,
            raw => Some(raw),
        }
    }

    /// Keeps a field for a role, unless one that matches at least as well came before it.
    #[inline]
    fn consider(&mut self, role: usize, raw: &'a str, rank: u8) {
        match &mut self.0[role] {
            Some(best) if best.rank < rank => {}
            Some(best) if best.rank == rank => best.is_tied = true,
            worse_or_none => {
                *worse_or_none = Some(Candidate {
                    raw,
                    rank,
                    is_tied: false,
                });
            }
        }
    }
}

fn is_too_deep(text: &str) -> bool {
    // Each level of valid JSON takes two brackets.
    if text.len() <= 2 * MAX_DEPTH {
        return false;
    }

    let mut depth = 0_usize;
    let mut is_in_string = false;
    let mut is_escaped = false;
    for byte in text.bytes() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => is_in_string = !is_in_string,
            b'{' | b'[' if !is_in_string => depth += 1,
            b'}' | b']' if !is_in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_DEPTH {
            return true;
        }
    }
    false
}

/// The field that a role is looked for under, within one object.
#[derive(Clone, Copy)]
enum Wanted<'p> {
    Nothing,
    /// A field with any of the role's usual names.
    Usual,
    /// What is left of a dotted path.
    Path(&'p str),
}

impl<'p> Wanted<'p> {
    #[inline(always)]
    fn each_of(fields: &'p Fields) -> [Self; ROLES.len()] {
        let mut each = [Self::Nothing; ROLES.len()];
        for (wanted, field) in each.iter_mut().zip(&fields.0) {
            match field {
                Field::Usual => *wanted = Self::Usual,
                Field::Named(path) => *wanted = Self::Path(path),
                Field::Ignored => {}
            }
        }
        each
    }

    /// How well a field of this name matches, if it holds the role's value itself. `usual` keeps
    /// the name's usual role, so that it is looked up at most once for all roles.
    #[inline(always)]
    fn rank_of(self, role: usize, name: &str, usual: &OnceCell<Option<UsualRole>>) -> Option<u8> {
        match self {
            Self::Nothing => None,
            Self::Usual => usual
                .get_or_init(|| UsualRole::of(name))
                .as_ref()?
                .rank_for(role),
            Self::Path(path) => {
                // The usual names are all about as long, and a first byte is quick to compare.
                let starts_alike = path.as_bytes().first() == name.as_bytes().first();
                (starts_alike && path == name).then_some(BEST_RANK)
            }
        }
    }
}

/// What one field of an object means for each role.
struct FieldMatch<'p> {
    /// The field's rank for each role whose value it may hold.
    ranks: [Option<u8>; ROLES.len()],
    /// What to look for inside the field, if it holds an object.
    wanted_inside: [Wanted<'p>; ROLES.len()],
    is_wanted: bool,
    leads_inside: bool,
}

impl<'p> FieldMatch<'p> {
    #[inline]
    fn of(name: &str, wanted: &[Wanted<'p>; ROLES.len()]) -> Self {
        let mut matched = Self {
            ranks: [None; ROLES.len()],
            wanted_inside: [Wanted::Nothing; ROLES.len()],
            is_wanted: false,
            leads_inside: false,
        };
        let usual = OnceCell::new();
        for (role, &wanted) in wanted.iter().enumerate() {
            matched.ranks[role] = wanted.rank_of(role, name, &usual);
            if let Wanted::Path(path) = wanted
                && let Some(rest) = path_inside(path, name)
            {
                matched.wanted_inside[role] = Wanted::Path(rest);
                matched.leads_inside = true;
            }
            matched.is_wanted |= matched.ranks[role].is_some();
        }
        matched
    }
}

/// The rest of a dotted path that starts with this name.
#[inline]
fn path_inside<'p>(path: &'p str, name: &str) -> Option<&'p str> {
    // The dot is checked first because that is cheaper, and it rules out nearly every field.
    let has_dot_after_name = path.as_bytes().get(name.len()) == Some(&b'.');
    if !has_dot_after_name {
        return None;
    }
    path.strip_prefix(name)?.strip_prefix('.')
}

/// One pass over one object, which adds what it finds to `parts`.
struct Search<'a, 's> {
    wanted: [Wanted<'s>; ROLES.len()],
    parts: &'s mut JsonParts<'a>,
}

/// A field's name. Serde borrows a `Cow` only if it is wrapped like this.
#[derive(Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Search<'a, '_> {
    fn run(self, object: &'a str) -> serde_json::Result<()> {
        let mut parser = serde_json::Deserializer::from_str(object);
        parser.deserialize_map(self)?;
        parser.end()
    }
}

impl<'a> Visitor<'a> for Search<'a, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut object: M) -> Result<(), M::Error> {
        while let Some(Name(name)) = object.next_key()? {
            let matched = FieldMatch::of(&name, &self.wanted);
            if !matched.is_wanted && !matched.leads_inside {
                object.next_value::<IgnoredAny>()?;
                continue;
            }

            let raw = object.next_value::<&RawValue>()?.get();
            for (role, &rank) in matched.ranks.iter().enumerate() {
                if let Some(rank) = rank {
                    self.parts.consider(role, raw, rank);
                }
            }

            if matched.leads_inside && raw.starts_with('{') {
                let inner = Search {
                    wanted: matched.wanted_inside,
                    parts: self.parts,
                };
                inner.run(raw).map_err(Error::custom)?;
            }
        }
        Ok(())
    }
}
