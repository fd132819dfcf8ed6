//! Notes on labels that may not be the vertices that were meant. None changes what is read.

use crate::files::read::EdgeReader;
use crate::graph::Event;
use crate::message::values::without_zero_fraction;

const NO_BREAK_SPACES: [char; 3] = ['\u{a0}', '\u{2007}', '\u{202f}'];

/// The notes that events may still get. Each is given at most once.
pub(crate) struct LabelHints {
    checks_spaces: bool,
    checks_lists: bool,
    checks_fractions: bool,
    checks_nulls: bool,
}

pub(super) struct Hint {
    pub topic: &'static str,
    pub text: String,
}

impl LabelHints {
    pub fn new(reader: &EdgeReader) -> Self {
        Self {
            checks_spaces: true,
            checks_lists: reader.target_separator.is_none(),
            checks_fractions: true,
            checks_nulls: true,
        }
    }

    /// Whether an event whose labels are ASCII could get a note.
    #[inline(always)]
    pub fn may_note(&self, event: &Event<'_>) -> bool {
        (self.checks_lists && has_at_sign(event.target))
            || self.is_doubtful(event.source)
            || self.is_doubtful(event.target)
            || event.contributor.is_some_and(|name| self.is_doubtful(name))
    }

    #[inline(always)]
    fn is_doubtful(&self, label: &str) -> bool {
        (self.checks_nulls && stands_for_nothing(label))
            || (self.checks_fractions && without_zero_fraction(label).is_some())
    }

    pub fn notes_for(&mut self, event: &Event<'_>) -> Vec<Hint> {
        let mut notes = Vec::new();
        if self.checks_lists && is_list_of_addresses(event.target) {
            self.checks_lists = false;
            notes.push(Hint { topic: "lists", text: "a target looks like a list of addresses, and is one vertex; --split-targets , (or \
                 ;) makes an edge to each"
                    .into(), });
        }
        for label in [event.source, event.target]
            .into_iter()
            .chain(event.contributor)
        {
            notes.extend(self.note_for(label));
        }
        notes
    }

    fn note_for(&mut self, label: &str) -> Option<Hint> {
        if self.checks_spaces && !label.is_ascii() && label.contains(NO_BREAK_SPACES) {
            self.checks_spaces = false;
            return Some(Hint { topic: "spaces", text: "a label has a no-break space, and is another vertex than the same words with a \
                 plain space; if both are meant as one, replace it"
                    .into(), });
        }
        if self.checks_fractions
            && let Some(whole) = without_zero_fraction(label)
        {
            self.checks_fractions = false;
            return Some(Hint {
                topic: "fractions",
                text: format!(
                    "the label {label} is text, and is not the same as {whole}; if both are meant as \
                 one, write them as integers"
                ),
            });
        }
        if self.checks_nulls && stands_for_nothing(label) {
            self.checks_nulls = false;
            return Some(Hint {
                topic: "nulls",
                text: format!(
                    "{label} is read as a label like any other; if it stands for nothing, empty such \
                 cells and give --skip-bad-rows"
                ),
            });
        }
        None
    }
}

/// How databases, pandas and R write a value that is missing.
#[inline(always)]
fn stands_for_nothing(label: &str) -> bool {
    matches!(
        label,
        "-" | "?"
            | "\\N"
            | "NA"
            | "N/A"
            | "n/a"
            | "NaN"
            | "nan"
            | "NULL"
            | "null"
            | "None"
            | "#N/A"
            | "<NA>"
    )
}

fn is_list_of_addresses(label: &str) -> bool {
    let addresses = || label.split([',', ';']).filter(|part| part.contains('@'));
    has_at_sign(label) && addresses().count() > 1
}

#[inline]
fn has_at_sign(label: &str) -> bool {
    label
        .bytes()
        .fold(false, |found, byte| found | (byte == b'@'))
}
