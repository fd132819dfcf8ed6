//! From a row's values to a checked event, or to a message that names the line and the cause.

use std::borrow::Cow;
use std::rc::Rc;

use anyhow::{Result, bail, ensure};

use super::agreement::FileOutline;
use super::findings::Findings;
use super::label_hints::{Hint, LabelHints};
use super::notes::Notes;
use super::relay::Outlet;
use super::rows::{RowNames, Rows};
use super::text_row::{Comma, OtherCell, TextRow, Values, ends_in};
use super::time_hints::TimeHints;
use crate::files::read::options::{EdgeReader, FormFlag, Need, ReadReport};
use crate::files::unpack::folder::Partition;
use crate::graph::{Event, Rejection, is_plain, normalize};
use crate::message::{AttributeFields, BadAttribute, Ends, EventMaker, Locator, SideMarker};
use crate::privacy::ensure_setting;

/// The most events that `--split-targets` makes of one row.
const MAX_TARGETS: usize = 1000;

/// What a file says of its own graph.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Direction {
    Directed,
    Undirected,
}

/// Takes the rows of every format, passes the valid events on, and keeps the report.
pub(crate) struct EventCollector<'a> {
    pub reader: &'a EdgeReader,
    pub report: ReadReport,
    notes: Notes,
    /// The file that is being read, as notes name it.
    pub file_name: String,
    /// Neither the command nor `--columns` has said what to do with a contributor column.
    pub reports_unused_contributor: bool,
    /// The columns that the folders above the file stand for.
    pub partitions: Vec<Partition>,
    /// Of the file that is being read, if its format has one.
    pub outline: Option<FileOutline>,
    label_hints: LabelHints,
    time_hints: TimeHints,
    sides: SideMarker,
    attribute_fields: Option<Box<AttributeFields>>,
    /// An event borrows its labels from here while the collector takes it in.
    pub locator: Option<Rc<Locator>>,
    pub row_names: RowNames,
    /// Whether rows that are alike may be added together.
    pub may_merge_rows: bool,
    /// How many threads may read. With more than one, the outlet is a relay, and order does not matter.
    pub readers: usize,
    pub(super) is_of_piece: bool,
    pub outlet: Outlet<'a>,
}

impl<'a> EventCollector<'a> {
    pub fn new(reader: &'a EdgeReader, outlet: Outlet<'a>) -> Self {
        Self {
            reader,
            report: ReadReport::default(),
            file_name: String::new(),
            reports_unused_contributor: false,
            partitions: Vec::new(),
            outline: None,
            label_hints: LabelHints::new(reader),
            time_hints: TimeHints::new(&reader.times),
            sides: SideMarker::default(),
            attribute_fields: AttributeFields::named(&reader.attributes),
            locator: reader.places.clone().map(Locator::new).map(Rc::new),
            row_names: RowNames::Lines,
            may_merge_rows: false,
            readers: 1,
            is_of_piece: false,
            notes: Notes::default(),
            outlet,
        }
    }

    pub fn finish(self) -> ReadReport {
        self.into_findings().into_report()
    }

    /// What makes a collector on another thread, for a piece of what this one is reading. It is given
    /// this many readers for pieces of its own.
    pub(super) fn for_piece(&self, readers: usize) -> impl FnOnce() -> Self + Send + use<'a> {
        let Self {
            reader,
            row_names,
            may_merge_rows,
            ..
        } = *self;
        let reports_unused_contributor = self.looks_for_contributor();
        let file_name = self.file_name.clone();
        let partitions = self.partitions.clone();
        let relay = self.outlet.another_relay();
        move || Self {
            file_name,
            reports_unused_contributor,
            partitions,
            row_names,
            may_merge_rows,
            readers,
            is_of_piece: true,
            ..Self::new(reader, Outlet::Relay(relay))
        }
    }

    pub(super) fn into_findings(mut self) -> Findings {
        if let Some(locator) = &self.locator {
            self.report.places += locator.tally();
        }
        Findings {
            report: self.report,
            notes: self.notes,
            outline: self.outline,
            time_hints: self.time_hints,
            attribute_fields: self.attribute_fields,
        }
    }

    /// Takes in what was found in a later piece.
    pub(super) fn absorb(&mut self, later: Findings) {
        self.report.absorb(later.report);
        self.notes.append(later.notes);
        self.time_hints.absorb(later.time_hints);
        if let Some(outline) = later.outline {
            self.outline.get_or_insert(outline).absorb(outline);
        }
        if let Some((fields, later)) = self.attribute_fields.as_mut().zip(later.attribute_fields) {
            fields.absorb(&later);
        }
    }

    /// Whether an unused contributor column should be reported, and none has been found yet.
    pub fn looks_for_contributor(&self) -> bool {
        self.reports_unused_contributor && !self.report.ignores_contributor
    }

    /// Whether [`Self::add_row`] would make an event of these values.
    pub fn accepts<'t>(
        &self,
        values: &Values<'_>,
        comma: Comma,
        other_cell: impl Fn(OtherCell) -> Option<Cow<'t, str>>,
    ) -> bool {
        let times = &self.reader.times;
        let row = TextRow {
            values,
            ends: ends_in(other_cell),
            comma,
            times,
        };
        let mut events = EventMaker::default();
        // A trial must not count in the tally.
        let locator = self.reader.places.clone().map(Locator::new);
        events
            .make(&row, locator.as_ref())
            .is_ok_and(|event| self.check_row(&event).is_ok())
    }

    #[inline(always)]
    pub fn add_row<'t>(
        &mut self,
        rows: impl Into<Rows>,
        values: &Values<'_>,
        comma: Comma,
        other_cell: impl Fn(OtherCell) -> Option<Cow<'t, str>>,
    ) -> Result<()> {
        let ends = self.locator.as_ref().and_then(|_| ends_in(&other_cell));
        self.add_row_with_ends(rows, values, ends, comma, other_cell)
    }

    /// For a row whose coordinates have been read ahead.
    #[inline(always)]
    pub fn add_row_with_ends<'t>(
        &mut self,
        rows: impl Into<Rows>,
        values: &Values<'_>,
        ends: Option<Ends>,
        comma: Comma,
        other_cell: impl Fn(OtherCell) -> Option<Cow<'t, str>>,
    ) -> Result<()> {
        let times = &self.reader.times;
        let row = TextRow {
            values,
            ends,
            comma,
            times,
        };
        let locator = self.locator.clone();
        match EventMaker::default().make(&row, locator.as_deref()) {
            Ok(event) => self.add_with_cells(rows, &event, comma, &other_cell),
            Err(cause) => self.add_bad_row(rows, &cause),
        }
    }

    #[inline(always)]
    pub fn add_with_cells<'t>(
        &mut self,
        rows: impl Into<Rows>,
        event: &Event<'_>,
        comma: Comma,
        other_cell: impl Fn(OtherCell) -> Option<Cow<'t, str>>,
    ) -> Result<()> {
        self.add_with_attributes(rows, event, |fields| {
            fields.read(comma == Comma::Decimal, |position, _| {
                Ok(other_cell(OtherCell::Attribute(position)))
            })
        })
    }

    /// `read` is called only if there are categories or measures.
    #[inline(always)]
    pub fn add_with_attributes(
        &mut self,
        rows: impl Into<Rows>,
        event: &Event<'_>,
        read: impl FnOnce(&mut AttributeFields) -> Result<(), BadAttribute>,
    ) -> Result<()> {
        if self.attribute_fields.is_none() {
            return self.add_event(rows, event);
        }
        self.read_attributes_and_add(rows.into(), event, read)
    }

    #[inline(never)]
    fn read_attributes_and_add(
        &mut self,
        rows: Rows,
        event: &Event<'_>,
        read: impl FnOnce(&mut AttributeFields) -> Result<(), BadAttribute>,
    ) -> Result<()> {
        let mut fields = self.attribute_fields.take().expect("there are some");
        fields.has_seen_time |= event.time.is_some();
        let outcome = match read(&mut fields) {
            Ok(()) => self.add_event(rows, &event.with(&fields.values)),
            Err(bad) => self.add_bad_row(rows, &bad.cause),
        };
        self.attribute_fields = Some(fields);
        outcome
    }

    /// Under `--split-targets` a row is good or bad as a whole.
    #[inline(always)]
    fn add_event(&mut self, rows: impl Into<Rows>, event: &Event<'_>) -> Result<()> {
        let rows = rows.into();
        let is_usual = self.is_usual(event);
        if !is_usual && let Err(cause) = self.check_row(event) {
            return self.add_bad_row(rows, &cause);
        }
        self.report.rows += u64::from(rows.count);
        self.report.has_fractional_weight |= is_fractional(event.weight);
        if let Some(time) = event.time {
            self.time_hints.see(time);
        }

        if is_usual {
            self.outlet.take(rows, self.row_names, event)
        } else {
            self.pass_on_unusual(rows, event)
        }
    }

    /// Whether the event is surely valid, gets no hint, and goes on as it is.
    #[inline(always)]
    fn is_usual(&self, event: &Event<'_>) -> bool {
        let reader = self.reader;
        let has_what_is_needed = (reader.time != Need::Required || event.time.is_some())
            && event
                .contributor
                .map_or(reader.contributor != Need::Required, is_plain);
        let is_changed = reader.bipartite || reader.target_separator.is_some();
        has_what_is_needed
            && !is_changed
            && is_plain(event.source)
            && is_plain(event.target)
            && !self.label_hints.may_note(event)
            && reader.weights.check(event.weight).is_ok()
    }

    #[inline(never)]
    fn pass_on_unusual(&mut self, rows: Rows, event: &Event<'_>) -> Result<()> {
        for Hint { topic, text } in self.label_hints.notes_for(event) {
            self.note_once(topic, &format!("{}: {text}", self.row_names.of(rows.first)));
        }
        let Some(separator) = self.reader.target_separator else {
            return self.pass_on(rows, *event);
        };
        for target in parts_of(event.target, separator) {
            self.pass_on(rows, Event { target, ..*event })?;
        }
        Ok(())
    }

    fn pass_on(&mut self, rows: Rows, event: Event<'_>) -> Result<()> {
        if self.reader.bipartite {
            return self
                .outlet
                .take(rows, self.row_names, &self.sides.mark(event));
        }
        self.outlet.take(rows, self.row_names, &event)
    }

    /// Stops the read, unless bad rows are to be skipped.
    #[cold]
    pub fn add_bad_row(&mut self, rows: impl Into<Rows>, cause: &str) -> Result<()> {
        let rows = rows.into();
        let row = self.row_names.of(rows.first);
        if self.reader.is_list {
            bail!("{row}: {cause}");
        }
        if !self.reader.skip_bad_rows {
            bail!("{row}: {cause} (--skip-bad-rows counts such rows and goes on)");
        }
        if self.report.skipped == 0 {
            self.note_once("bad rows", &format!("the first bad row is {row}: {cause}"));
        }
        self.report.skipped += u64::from(rows.count);
        Ok(())
    }

    /// The parts of a folder have one name, and most often the same notes.
    pub fn note(&mut self, note: &str) {
        self.note_once_a_file(note, note);
    }

    /// Does nothing if this file has had a note on this topic.
    pub fn note_once_a_file(&mut self, topic: &str, note: &str) {
        self.note_once(&format!("{}: {topic}", self.file_name), note);
    }

    /// Does nothing if there has been a note on this topic.
    fn note_once(&mut self, topic: &str, note: &str) {
        self.notes
            .add(topic.into(), format!("{}: {note}", self.file_name));
    }

    pub fn warn(&mut self, warning: &str) {
        self.report
            .warn_once(format!("{}: {warning}", self.file_name));
    }

    /// For a format that has a use for only these of the flags that state a file's form.
    pub fn accept_only(&mut self, usable: &[FormFlag]) -> Result<()> {
        for flag in self.reader.form_flags() {
            if usable.contains(&flag) {
                continue;
            }
            ensure_setting!(
                flag != FormFlag::UpperTriangle,
                "--upper-triangle is for Matrix Market, or for a table with --matrix"
            );
            self.note(&format!("{} does not apply to its format", flag.name()));
        }
        Ok(())
    }

    /// For a format that has no columns to choose from.
    pub fn refuse_columns(&self, format: &str) -> Result<()> {
        ensure!(
            self.reader.conditions.0.is_empty(),
            "{format} has no columns for --where"
        );
        ensure!(
            self.reader.attributes.is_empty(),
            "{format} has no columns for --by or --measure"
        );
        Ok(())
    }

    /// For a format in which no column is found by a header's names.
    pub fn note_unread_partitions(&mut self) {
        if let Some(partition) = self.partitions.first() {
            let column = &partition.column;
            self.note(&format!(
                "the column {column:?} in its folders' names is not read, since its parts have no \
                 header"
            ));
        }
    }

    /// Leaves a note if the file and `--directed` disagree.
    pub fn note_direction(&mut self, direction: Direction) {
        match direction {
            Direction::Directed if !self.reader.directed => self
                .note("it is directed, and without --directed the two ways of a pair are added up"),
            Direction::Undirected if self.reader.directed => self.note(
                "it is undirected, and with --directed each pair goes only the way it is listed",
            ),
            _ => {}
        }
    }

    #[inline]
    fn check_row(&self, event: &Event<'_>) -> Result<(), String> {
        if self.reader.time == Need::Required && event.time.is_none() {
            return Err(
                "it has no time, which rounds of fixed duration, --start and --end need".into(),
            );
        }
        let check = |event: &Event<'_>| self.check(event).map_err(|cause| cause.to_string());
        let Some(separator) = self.reader.target_separator else {
            return check(event);
        };

        let mut targets = parts_of(event.target, separator);
        match targets.clone().count() {
            0 => Err(Rejection::EmptyLabel.to_string()),
            1..=MAX_TARGETS => targets.try_for_each(|target| check(&Event { target, ..*event })),
            _ => Err("it has over 1,000 targets".into()),
        }
    }

    #[inline]
    fn check(&self, event: &Event<'_>) -> Result<(), Rejection> {
        normalize(event.source)?;
        normalize(event.target)?;
        if self.reader.bipartite {
            SideMarker::check_room(event)?;
        }
        self.reader.weights.check(event.weight)?;

        if let Some(name) = event.contributor
            && !name.is_empty()
        {
            normalize(name)?;
        } else if self.reader.contributor == Need::Required {
            return Err(Rejection::NoContributor);
        }
        Ok(())
    }
}

/// It spares a call of `trunc`. A number too large for `i64` has no fraction.
#[inline]
fn is_fractional(weight: f64) -> bool {
    weight.abs() < i64::MAX as f64 && weight != (weight as i64) as f64
}

/// Each part is trimmed, and an empty one is left out. Quotes keep a name like "Lee, Bo" whole.
fn parts_of(targets: &str, separator: char) -> impl Iterator<Item = &str> + Clone {
    let has_paired_quotes = targets.matches('"').count().is_multiple_of(2);
    let mut is_quoted = false;
    let ends_part = move |character: char| {
        is_quoted ^= character == '"' && has_paired_quotes;
        character == separator && !is_quoted
    };
    let parts = targets.split(ends_part).map(str::trim);
    parts.filter(|part| !part.is_empty())
}
