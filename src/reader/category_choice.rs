//! Which categories a reader means.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use crate::graph::normalize;
use crate::privacy::{SettingError, ensure_setting};

/// In place of a value, this stands for any.
const ANY: &str = "*";

/// A value for each field of `by`, or `None` for any.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct CategoryChoice(Vec<Option<String>>);

impl CategoryChoice {
    pub fn all_of(by: &[String]) -> Self {
        Self(vec![None; by.len()])
    }

    /// The text is values between commas, each in its field's place or as `FIELD=VALUE`. A JSON array
    /// or object can hold any value. In an array, null is any.
    pub fn read(text: &str, by: &[String]) -> Result<Self, SettingError> {
        ensure_setting!(
            !by.is_empty(),
            "--category needs a release that was made with --by, from the topic or saved as JSON Lines, \
             CSV or Parquet"
        );
        let values = match serde_json::from_str::<Vec<Option<String>>>(text) {
            Ok(values) if values.len() == by.len() => Some(values),
            Ok(_) => None,
            Err(_) => serde_json::from_str(text)
                .map_or_else(|_| read_list(text, by), |named| read_object(named, by)),
        };
        let Some(values) = values else {
            return Err(SettingError(format!(
                "--category must give a value for each of {}, or FIELD=VALUE for some, or * to add \
                 them all up, not {text:?}",
                by.join(", ")
            )));
        };

        let spell = |value: String| normalize(&value).map_or_else(|_| value.clone(), Into::into);
        Ok(Self(
            values.into_iter().map(|value| value.map(spell)).collect(),
        ))
    }

    pub fn allows(&self, category: &[String]) -> bool {
        self.0
            .iter()
            .zip(category)
            .all(|(wanted, value)| wanted.as_ref().is_none_or(|wanted| wanted == value))
    }

    /// `None` if it leaves some field open.
    pub fn only_one(&self) -> Option<Vec<String>> {
        self.0.iter().cloned().collect()
    }

    /// For a choice among the categories that were chosen before.
    pub(super) fn within(&self, earlier: Option<&Self>) -> Self {
        let Some(earlier) = earlier else {
            return self.clone();
        };
        Self(
            self.0
                .iter()
                .zip(&earlier.0)
                .map(|(now, then)| now.clone().or(then.clone()))
                .collect(),
        )
    }
}

fn read_object(mut named: BTreeMap<String, String>, by: &[String]) -> Option<Vec<Option<String>>> {
    let values = by.iter().map(|field| named.remove(field)).collect();
    named.is_empty().then_some(values)
}

fn read_list(text: &str, by: &[String]) -> Option<Vec<Option<String>>> {
    let mut values = vec![None; by.len()];
    if text == ANY {
        return Some(values);
    }

    // The value of the only field may hold commas.
    let items: Vec<_> = text
        .splitn(if by.len() == 1 { 1 } else { usize::MAX }, ',')
        .collect();
    for (place, item) in items.iter().enumerate() {
        let named = item
            .split_once('=')
            .and_then(|(name, value)| Some((by.iter().position(|field| field == name)?, value)));
        let (position, value) = named.or((items.len() == by.len()).then_some((place, item)))?;
        values[position] = (value != ANY).then(|| value.to_owned());
    }
    Some(values)
}

/// For people.
impl fmt::Display for CategoryChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.iter().all(Option::is_none) {
            return f.write_str("all categories");
        }
        let shown = |value: &Option<String>| match value.as_deref() {
            None => ANY.to_owned(),
            Some("") => r#""""#.to_owned(),
            Some(value) => value.to_owned(),
        };
        f.write_str(&self.0.iter().map(shown).collect::<Vec<_>>().join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_choice_is_read_by_place_by_name_or_from_json() {
        let read = |text, by: &[&str]| {
            let by: Vec<_> = by.iter().map(|&name| name.to_owned()).collect();
            CategoryChoice::read(text, &by).map(|choice| serde_json::to_string(&choice).unwrap())
        };
        for (text, expected) in [
            ("bus,8", r#"["bus","8"]"#),
            ("hour=8", r#"[null,"8"]"#),
            ("*,", r#"[null,""]"#),
            ("*", "[null,null]"),
            (r#"["*",null]"#, r#"["*",null]"#),
        ] {
            assert_eq!(read(text, &["mode", "hour"]).unwrap(), expected);
        }
        assert_eq!(
            read("a,b=Zoe\u{308}", &["mode"]).unwrap(),
            "[\"a,b=Zo\u{eb}\"]"
        );
        for text in ["bus", "bus,8,9", "day=3", r#"["bus"]"#] {
            assert!(read(text, &["mode", "hour"]).is_err(), "{text}");
        }
        assert!(read("bus", &[]).is_err());
    }
}
