//! JSON Lines: one object a line.

use anyhow::{Result, bail, ensure};
use serde::de::IgnoredAny;

use crate::files::read::events::collector::EventCollector;
use crate::files::read::events::pieces::BlockSearch;
use crate::files::read::hints;
use crate::files::text::{Line, LineBreaks, Lines, decode};
use crate::graph::Rejection;
use crate::message::EventMaker;
use crate::message::fields::{CONTRIBUTOR, COORDINATES, Field, ROLES, SOURCE, TARGET, WEIGHT};
use crate::message::json::{self, JsonFields, JsonParts, JsonRecord};
use crate::message::names::usual_rank;

pub(super) fn starts_object(line: &[u8]) -> bool {
    line.starts_with(b"{")
}

pub(super) fn read(mut lines: Lines, collector: &mut EventCollector<'_>) -> Result<()> {
    let reader = collector.reader;
    ensure!(!reader.is_matrix, "this is JSON; leave out --matrix");
    collector.accept_only(&[])?;
    let notes = FieldNotes::new(collector);
    read_lines(&mut lines, notes, collector)
}

fn read_lines(
    lines: &mut Lines,
    mut notes: FieldNotes,
    collector: &mut EventCollector<'_>,
) -> Result<()> {
    let reader = collector.reader;
    let fields = JsonFields::new(&reader.columns);
    let mut nesting = NestingCheck::default();
    let mut events = EventMaker::default();
    let locator = collector.locator.clone();
    // After a bad line that is skipped, a line may be part of an object that spans several.
    let are_lines_rows = !reader.skip_bad_rows || reader.line_breaks == LineBreaks::EndRows;
    let mut blocks = BlockSearch::default();

    loop {
        if are_lines_rows && blocks.is_due(lines.lines_read(), collector) {
            collector.read_pieces(
                std::iter::from_fn(|| lines.next_block(<[u8]>::len).transpose()),
                |block, collector| {
                    read_lines(&mut Lines::of_block(block?), notes.clone(), collector)
                },
                |(), _| Ok(()),
            )?;
            blocks.ended_at(lines.lines_read());
        }
        let Some(line) = lines.next()? else {
            return Ok(());
        };
        if line.is_blank() {
            continue;
        }
        if reader.line_breaks != LineBreaks::EndRows {
            nesting.check(line)?;
        }

        let text = match line.content() {
            Ok(content) => decode(content),
            Err(cause) => {
                nesting.saw_bad_line();
                collector.add_bad_row(line.number, cause)?;
                continue;
            }
        };
        let meets_conditions = json::meets(&text, &reader.conditions);
        if meets_conditions == Ok(false) {
            collector.report.filtered += 1;
            continue;
        }

        let parts = JsonParts::find(&text, &fields).and_then(|parts| {
            meets_conditions?;
            notes.look_at(&parts, &text, collector);
            Ok(parts)
        });
        let times = &reader.times;
        let record = parts.as_ref().map(|parts| JsonRecord { parts, times });
        let event = match &record {
            Ok(record) => events.make(record, locator.as_deref()),
            Err(rejection) => Err(**rejection),
        };
        match event {
            Ok(event) => {
                nesting.saw_object(line.number);
                collector.add_with_attributes(line.number, &event, |fields| {
                    json::read_attributes(&text, fields)
                })?;
            }
            Err(rejection) => {
                nesting.saw_bad_line();
                collector.add_bad_row(line.number, &explain(rejection, &text))?;
            }
        }
    }
}

/// Tells the user of the fields that are taken or left without their saying so.
#[derive(Clone)]
struct FieldNotes {
    /// The roles whose guessed field has been named.
    is_noted: [bool; ROLES.len()],
    has_seen_row_without_weight: bool,
    with_contributor: JsonFields,
}

impl FieldNotes {
    fn new(collector: &mut EventCollector<'_>) -> Self {
        let mut fields = collector.reader.columns.clone();
        collector.note_unread_partitions();
        if let (Field::Named(source), Field::Named(target)) = (&fields.0[SOURCE], &fields.0[TARGET])
        {
            hints::suggest_bipartite(source, target, collector);
        }

        fields.0[CONTRIBUTOR] = Field::Named(ROLES[CONTRIBUTOR].into());
        Self {
            is_noted: [false; ROLES.len()],
            has_seen_row_without_weight: false,
            with_contributor: JsonFields::new(&fields),
        }
    }

    fn look_at(&mut self, parts: &JsonParts<'_>, text: &str, collector: &mut EventCollector<'_>) {
        let outline = collector.outline.get_or_insert_default();
        for (role, has_role) in outline.has_role.iter_mut().enumerate() {
            *has_role |= parts.has(role);
        }

        let is_news = |role: usize| is_read_by_guess(parts, role) && !self.is_noted[role];
        if (0..ROLES.len()).any(is_news) {
            self.note_guesses(parts, text, collector);
        }

        if !parts.has(WEIGHT) && !self.has_seen_row_without_weight {
            self.has_seen_row_without_weight = true;
            let names = json::field_names(text);
            hints::note_unread_count(names.iter().map(String::as_str), collector);
        }

        // The search for the name spares nearly every row a second parse.
        if collector.looks_for_contributor() && text.contains(ROLES[CONTRIBUTOR]) {
            let parts = JsonParts::find(text, &self.with_contributor);
            collector.report.ignores_contributor = parts.is_ok_and(|parts| parts.has(CONTRIBUTOR));
        }
    }

    fn note_guesses(
        &mut self,
        parts: &JsonParts<'_>,
        text: &str,
        collector: &mut EventCollector<'_>,
    ) {
        let names = json::field_names(text);
        let mut choices = Vec::new();
        for role in (0..ROLES.len()).filter(|&role| is_read_by_guess(parts, role)) {
            self.is_noted[role] = true;
            let ranked = names
                .iter()
                .filter_map(|name| Some((usual_rank(role, name)?, name)));
            if let Some((_, name)) = ranked.min() {
                collector.report.names_counts |= role == WEIGHT && hints::is_count(name);
                choices.push((role, name.as_str()));
            }
        }
        hints::note_choices(&choices, collector);
    }
}

/// Labels are not read beside coordinates.
fn is_read_by_guess(parts: &JsonParts<'_>, role: usize) -> bool {
    let is_spare_label =
        || matches!(role, SOURCE | TARGET) && COORDINATES.into_iter().any(|role| parts.has(role));
    parts.is_guessed(role) && !is_spare_label()
}

/// Finds an object that has a line to itself but is a value inside one that spans lines. Skipping
/// the lines around it would make an event of it.
#[derive(Default)]
struct NestingCheck {
    has_bad_line: bool,
    /// The last line that was not blank, if it was a whole object somewhere after a bad line.
    possibly_nested: Option<u64>,
}

impl NestingCheck {
    fn saw_bad_line(&mut self) {
        self.has_bad_line = true;
    }

    fn saw_object(&mut self, line: u64) {
        if self.has_bad_line {
            self.possibly_nested = Some(line);
        }
    }

    fn check(&mut self, next_line: &Line) -> Result<()> {
        let Some(line) = self.possibly_nested.take() else {
            return Ok(());
        };
        // In JSON, only these three marks can follow a nested value.
        if let [b',' | b']' | b'}', ..] = next_line.bytes.trim_ascii_start() {
            bail!(
                "line {line} could be a row of its own or a part of an object that spans lines; \
                 write each object on one line, or give --single-line-rows if every line is a row"
            );
        }
        Ok(())
    }
}

fn explain(rejection: Rejection, text: &str) -> String {
    match rejection {
        Rejection::Undecodable => explain_undecodable(text),
        Rejection::EmptyLabel => {
            "it has no source or no target; name the fields with --columns".into()
        }
        _ => rejection.to_string(),
    }
}

fn explain_undecodable(text: &str) -> String {
    if let Err(error) = serde_json::from_str::<IgnoredAny>(text) {
        let column = error.column();
        return format!("it is not one whole JSON object (at column {column})");
    }
    "it must be an object with one field for each part of an event, and labels that are text or \
     whole numbers; --columns chooses the fields"
        .into()
}
