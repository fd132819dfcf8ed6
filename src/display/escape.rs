//! Escapes labels, so that neither markup nor a terminal takes one for anything but text.

use std::borrow::Cow;
use std::fmt::{self, Write};

/// How [`Markup`] starts the escape of a character that XML cannot carry.
const ESCAPE_START: &str = "\\u{";

/// Characters that XML cannot carry, or that control a terminal or reorder the text around them.
fn is_unprintable(c: char) -> bool {
    let reorders_text = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    c.is_control() || reorders_text || is_forbidden_in_xml(c)
}

/// Characters that XML cannot carry even as a reference.
fn is_forbidden_in_xml(c: char) -> bool {
    match c {
        '\t' | '\n' | '\r' => false,
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => true,
        _ => false,
    }
}

/// Writes unprintable characters like `\u001b`, which JSON reads back as they were. The result is
/// one line.
pub(crate) fn for_terminal(text: &str) -> Cow<'_, str> {
    escape_for_terminal(text, is_unprintable)
}

/// The same, for text whose line breaks are its own.
pub(crate) fn lines_for_terminal(text: &str) -> Cow<'_, str> {
    escape_for_terminal(text, |c| c != '\n' && is_unprintable(c))
}

fn escape_for_terminal(text: &str, needs_escape: fn(char) -> bool) -> Cow<'_, str> {
    if !text.contains(needs_escape) {
        return Cow::Borrowed(text);
    }

    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if needs_escape(c) {
            escaped += &format!("\\u{:04x}", u32::from(c));
        } else {
            escaped.push(c);
        }
    }
    Cow::Owned(escaped)
}

/// Text for an XML or HTML element or attribute.
///
/// What XML cannot carry even as a reference becomes like `\u{1b}`. A backslash that would look
/// like such an escape becomes one itself, so different labels stay different.
pub(crate) struct Markup<'a>(pub &'a str);

impl fmt::Display for Markup<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (at, c) in self.0.char_indices() {
            match c {
                '&' => f.write_str("&amp;")?,
                '<' => f.write_str("&lt;")?,
                '>' => f.write_str("&gt;")?,
                '"' => f.write_str("&quot;")?,
                '\\' if self.0[at..].starts_with(ESCAPE_START) => {
                    write!(f, "{}", c.escape_unicode())?
                }
                _ if is_forbidden_in_xml(c) => write!(f, "{}", c.escape_unicode())?,
                _ if c == '\'' || is_unprintable(c) => write!(f, "&#{};", u32::from(c))?,
                _ => f.write_char(c)?,
            }
        }
        Ok(())
    }
}

/// Undoes the escapes of [`Markup`] that an XML parser leaves.
pub(crate) fn unescape_xml(text: &str) -> String {
    let mut parts = text.split(ESCAPE_START);
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        if let Some((hex, rest)) = part.split_once('}')
            && let Some(c) = char_from_hex(hex)
        {
            plain.push(c);
            plain.push_str(rest);
        } else {
            plain.push_str(ESCAPE_START);
            plain.push_str(part);
        }
    }
    plain
}

fn char_from_hex(hex: &str) -> Option<char> {
    let code = u32::from_str_radix(hex, 16).ok()?;
    char::from_u32(code)
}

/// Text in a line of Markdown, where it can start no markup.
pub(crate) struct Markdown<'a>(pub &'a str);

impl std::fmt::Display for Markdown<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut previous = ' ';
        for character in self.0.chars() {
            // An underscore inside a word, as in Los_Angeles, starts nothing.
            let is_markup = "\\`*[]<>#|&~".contains(character)
                || (character == '_' && !previous.is_alphanumeric());
            match character {
                _ if is_markup => write!(f, "\\{character}")?,
                _ if character.is_control() => write!(f, "{}", character.escape_unicode())?,
                _ => write!(f, "{character}")?,
            }
            previous = character;
        }
        Ok(())
    }
}
