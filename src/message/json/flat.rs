//! A shortcut for the commonest JSON: one object with nothing nested and nothing escaped.
//!
//! It only ever accepts valid JSON. All else, valid or not, is left to the real parser.

/// Calls `visit` with the name and the JSON text of each field. Returns `None` if the text is not
/// such an object, perhaps after some calls.
#[inline]
pub(super) fn visit_fields<'a>(
    text: &'a str,
    mut visit: impl FnMut(&'a str, &'a str),
) -> Option<()> {
    let mut cursor = Cursor { text, at: 0 };
    cursor.take(b'{')?;
    loop {
        let name = cursor.string()?;
        cursor.take(b':')?;
        visit(&name[1..name.len() - 1], cursor.value()?);

        if cursor.take(b',').is_none() {
            cursor.take(b'}')?;
            return (cursor.at == text.len()).then_some(());
        }
    }
}

struct Cursor<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline(always)]
    fn take_if(&mut self, is_wanted: impl Fn(u8) -> bool) -> bool {
        let is_taken = self.peek().is_some_and(is_wanted);
        if is_taken {
            self.at += 1;
        }
        is_taken
    }

    /// Takes a mark, and the one space that may follow it.
    #[inline(always)]
    fn take(&mut self, mark: u8) -> Option<()> {
        self.take_if(|byte| byte == mark).then_some(())?;
        self.take_if(|byte| byte == b' ');
        Some(())
    }

    #[inline(always)]
    fn value(&mut self) -> Option<&'a str> {
        if self.peek()? == b'"' {
            self.string()
        } else {
            self.number()
        }
    }

    /// With its quotes.
    #[inline(always)]
    fn string(&mut self) -> Option<&'a str> {
        let start = self.at;
        self.take_if(|byte| byte == b'"').then_some(())?;
        while self.take_if(|byte| byte >= b' ' && byte != b'"' && byte != b'\\') {}
        self.take_if(|byte| byte == b'"')
            .then(|| &self.text[start..self.at])
    }

    /// One with no exponent.
    #[inline(always)]
    fn number(&mut self) -> Option<&'a str> {
        let start = self.at;
        self.take_if(|byte| byte == b'-');
        if !self.take_if(|byte| byte == b'0') {
            self.digits()?;
        }
        if self.take_if(|byte| byte == b'.') {
            self.digits()?;
        }
        Some(&self.text[start..self.at])
    }

    /// At least one.
    #[inline(always)]
    fn digits(&mut self) -> Option<()> {
        let start = self.at;
        while self.take_if(|byte| byte.is_ascii_digit()) {}
        (self.at > start).then_some(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;
    use serde_json::value::RawValue;

    use super::*;
    use crate::testing::{mutated, seeded};

    const SAMPLES: [&str; 2] = [
        r#"{"source":"Zürich","target":7,"weight":0.5,"time":"2013-01-01T10:00:00Z"}"#,
        r#"{"a": -10, "": "x, y: {z}", "b": 0}"#,
    ];

    fn fields_of(text: &str) -> Option<BTreeMap<&str, &str>> {
        let mut fields = BTreeMap::new();
        visit_fields(text, |name, value| {
            fields.insert(name, value);
        })?;
        Some(fields)
    }

    #[test]
    fn usual_objects_take_the_shortcut() {
        assert_eq!(SAMPLES.map(|text| fields_of(text).unwrap().len()), [4, 3]);
    }

    proptest! {
        #![proptest_config(seeded(20_000))]

        #[test]
        fn what_it_accepts_is_read_alike_by_the_parser(
            bytes in mutated(SAMPLES.map(Vec::from).to_vec()),
        ) {
            let text = String::from_utf8_lossy(&bytes);
            if let Some(fields) = fields_of(&text) {
                let parsed: BTreeMap<&str, &RawValue> = serde_json::from_str(&text).unwrap();
                let parsed = parsed.into_iter().map(|(name, value)| (name, value.get()));
                prop_assert_eq!(fields, parsed.collect());
            }
        }
    }
}
