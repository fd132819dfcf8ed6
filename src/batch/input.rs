//! How events are read, and what the user is told of that.

use std::path::PathBuf;

use anyhow::Result;

use super::Reporter;
use crate::display::words::count;
use crate::engine::Stream;
use crate::evaluation::extent::{Extent, FittedClock};
use crate::evaluation::recording::Recording;
use crate::files::read::typed::TypedTable;
use crate::files::read::{EdgeReader, Need, ReadReport, Visitor};
use crate::files::{Delimiter, LineBreaks};
use crate::graph::{Event, Time, Weights};
use crate::mechanism::PrivacyChoice;
use crate::message::{
    Fields, PlaceTally, TimeReader, check_apart_from_weight, without_guessed_weight,
};
use crate::privacy::ensure_setting;
use crate::settings::{Settings, TimeRange, catalogue};

/// How many events are read between two checks for a stop.
const EVENTS_A_CHECK: u32 = 1 << 14;

/// The events to work on, the settings, and whom to tell of it.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub input: &'a Input,
    pub settings: &'a Settings,
    pub reporter: &'a dyn Reporter,
}

#[derive(clap::Args)]
pub(crate) struct Input {
    /// CSV, TSV, edge lists, JSON Lines, Parquet, xlsx, Matrix Market or Zeek logs, compressed or
    /// not, or a folder of parts; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: ReadOptions,
    /// In place of files.
    #[arg(skip)]
    table: Option<Box<dyn TypedTable + Send>>,
}

// How files or a table are read. A doc comment would become the help of the commands.
#[derive(clap::Args)]
pub(crate) struct ReadOptions {
    /// Header names or positions from 1, like source=origin,target=dest,time=4; a|b is either name
    #[arg(long, value_name = "MAP")]
    columns: Option<Fields>,
    /// What separates cells: a punctuation mark, tab or space [default: from the first lines]
    #[arg(long, value_name = "MARK")]
    delimiter: Option<Delimiter>,
    /// Read the first row as an edge, whatever it looks like
    #[arg(long)]
    no_header: bool,
    /// The table has a row for each source and a column for each target, with weights in its cells
    #[arg(long, conflicts_with_all = ["columns", "no_header"])]
    matrix: bool,
    /// The matrix is symmetric, and has each pair twice: read only its upper triangle and diagonal
    #[arg(long)]
    upper_triangle: bool,
    /// The sheet of a workbook [default: the first]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Make an event for each part of a target's cell, between these marks
    #[arg(long, value_name = "MARK")]
    split_targets: Option<char>,
    /// Let a quoted cell span lines that look like rows. For files in which every quote is closed
    #[arg(long, conflicts_with = "single_line_rows")]
    multiline_cells: bool,
    /// Take every line for a row, and an unclosed quote for a bad one. For files in which no value
    /// holds a line break
    #[arg(long)]
    single_line_rows: bool,
    /// Count rows that cannot be read and go on, rather than stop
    #[arg(long)]
    skip_bad_rows: bool,
}

/// How much a command cares for the optional parts of an event.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    pub time: Need,
    pub contributor: Need,
    /// Events outside it are left out as they are read. A stream's clock does that for a stream.
    pub span: TimeRange,
}

impl Needs {
    /// What a stream with these settings needs.
    pub fn of_stream(settings: &Settings) -> Result<Self> {
        let time = if settings.counts_events()? {
            Need::Optional
        } else {
            Need::Required
        };
        let contributor = Self::of_contributor(settings);
        Ok(Self {
            time,
            contributor,
            span: TimeRange::default(),
        })
    }

    /// What one release with these settings needs.
    pub fn of_one_off(settings: &Settings) -> Result<Self> {
        ensure_setting!(
            !settings.is_given(catalogue::WINDOW),
            "window is for streams, and one release has no rounds; give --start and --end, or use \
             hushgraph replay"
        );
        ensure_setting!(
            !settings.get(catalogue::PER_ROUND)?,
            "per_round is for streams, and one release has no rounds; use hushgraph replay"
        );
        let span = settings.span()?;
        Ok(Self {
            time: if span.is_bounded() {
                Need::Required
            } else if settings.is_by_time()? {
                Need::Optional
            } else {
                Need::Ignored
            },
            contributor: Self::of_contributor(settings),
            span,
        })
    }

    fn of_contributor(settings: &Settings) -> Need {
        if settings.has_contributor_bounds() {
            Need::Required
        } else {
            Need::Ignored
        }
    }
}

impl Job<'_> {
    /// Hands each event to the visitor, and tells the user what was assumed or left out.
    pub fn read(self, needs: Needs, visitor: &mut impl Visitor) -> Result<ReadReport> {
        let mut reader = self.input.options.reader(self.settings, needs)?;
        reader.progress = Some(self.reporter.progress("reading", self.input.total_bytes()));

        let mut visitor = Gate {
            visitor,
            span: needs.span,
            outside: 0,
            reporter: self.reporter,
            visits: 0,
        };
        let report = match &self.input.table {
            Some(table) => reader.read_table(&**table, &mut visitor)?,
            None => reader.read_files(&self.input.files, &mut visitor)?,
        };
        // The reader's progress bar must be gone before anything is said.
        drop(reader);

        tell_of(&report, self.reporter);
        tell_of_skipped_events(visitor.outside, self.reporter);
        if self.input.options.split_targets.is_some() {
            tell_of_split_rows(self.settings, self.reporter);
        }
        Ok(report)
    }

    /// The same for a visitor that needs the order of time, and each event alone. `None` if the events
    /// are not in that order, or could not be read again if they were not. The user is then told nothing.
    pub fn read_if_sorted(
        self,
        needs: Needs,
        visitor: &mut impl Visitor,
    ) -> Result<Option<ReadReport>> {
        if !self.input.can_be_read_again() {
            return Ok(None);
        }
        let mut visitor = InTimeOrder {
            visitor,
            last_time: Time::MIN,
        };
        match self.read(needs, &mut visitor) {
            Err(error) if error.is::<OutOfOrder>() => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Reads all the events into memory.
    pub fn record(self, needs: Needs) -> Result<Recording> {
        let mut recording = Recording::default();
        self.read(needs, &mut recording)?;
        Ok(recording)
    }
}

/// A visitor that passes on the events of a span, and fails once the user has asked the job to stop.
struct Gate<'a, V> {
    visitor: &'a mut V,
    span: TimeRange,
    /// How many events were not in it.
    outside: u64,
    reporter: &'a dyn Reporter,
    visits: u32,
}

impl<V: Visitor> Visitor for Gate<'_, V> {
    #[inline]
    fn visit(&mut self, event: &Event<'_>, times: u32) -> Result<()> {
        self.visits = self.visits.wrapping_add(1);
        if self.visits.is_multiple_of(EVENTS_A_CHECK) {
            self.reporter.check_stop()?;
        }
        if event.time.is_some_and(|time| !self.span.contains(time)) {
            self.outside += u64::from(times);
            return Ok(());
        }
        self.visitor.visit(event, times)
    }

    fn ignores_order(&self) -> bool {
        self.visitor.ignores_order()
    }

    fn prefetch(&self, events: &[Event<'_>]) {
        self.visitor.prefetch(events);
    }
}

/// A visitor that passes on one event at a time, and fails at one that is earlier than the last.
struct InTimeOrder<'a, V> {
    visitor: &'a mut V,
    last_time: Time,
}

#[derive(Debug, thiserror::Error)]
#[error("the events are not in the order of time")]
struct OutOfOrder;

impl<V: Visitor> Visitor for InTimeOrder<'_, V> {
    fn visit(&mut self, event: &Event<'_>, times: u32) -> Result<()> {
        let time = event.time.unwrap_or(Time::UNIX_EPOCH);
        if time < std::mem::replace(&mut self.last_time, time) {
            return Err(OutOfOrder.into());
        }
        (0..times).try_for_each(|_| self.visitor.visit(event, 1))
    }

    fn prefetch(&self, events: &[Event<'_>]) {
        self.visitor.prefetch(events);
    }
}

impl Input {
    #[cfg(feature = "python")]
    pub fn of_files(files: Vec<PathBuf>, options: ReadOptions) -> Self {
        Self {
            files,
            options,
            table: None,
        }
    }

    #[cfg(feature = "python")]
    pub fn of_table(table: impl TypedTable + Send + 'static, options: ReadOptions) -> Self {
        Self {
            table: Some(Box::new(table)),
            ..Self::of_files(Vec::new(), options)
        }
    }

    /// A pipe cannot, nor can a table from Python, which may be a stream.
    fn can_be_read_again(&self) -> bool {
        let is_stored =
            |path: &PathBuf| path.as_os_str() != "-" && (path.is_file() || path.is_dir());
        self.table.is_none() && self.files.iter().all(is_stored)
    }

    /// `None` if any of the files has no size, as a pipe has none.
    fn total_bytes(&self) -> Option<u64> {
        let mut total = 0;
        for path in &self.files {
            let metadata = path.metadata().ok()?;
            if !metadata.is_file() {
                return None;
            }
            total += metadata.len();
        }
        Some(total)
    }
}

impl ReadOptions {
    fn reader(&self, settings: &Settings, needs: Needs) -> Result<EdgeReader> {
        let directed = settings.get(catalogue::DIRECTED)?;
        let bipartite = settings.get(catalogue::BIPARTITE)?;
        ensure_setting!(
            !self.upper_triangle || !(directed || bipartite),
            "--upper-triangle is for a graph that is neither directed nor bipartite"
        );
        ensure_setting!(
            !self.matrix || needs.time != Need::Optional || !settings.counts_events()?,
            "--matrix cannot go with rounds counted in events, where a cell that turns to 0 would \
             move all later ones; use hushgraph release"
        );

        let places = settings.places()?;
        ensure_setting!(
            places.is_none() || self.split_targets.is_none(),
            "--split-targets does not go with cells or zones"
        );
        let columns = self
            .columns
            .clone()
            .unwrap_or_default()
            .for_places(places.is_some(), "--columns")?;
        let attributes = settings.attribute_names()?;
        check_apart_from_weight(&columns, &attributes, "--columns")?;

        Ok(EdgeReader {
            columns: without_guessed_weight(columns, &attributes),
            conditions: settings.get(catalogue::WHERE)?.unwrap_or_default(),
            attributes,
            places,
            delimiter: self.delimiter,
            has_no_header: self.no_header,
            line_breaks: self.line_breaks(),
            is_matrix: self.matrix,
            reads_upper_triangle: self.upper_triangle,
            sheet: self.sheet.clone(),
            target_separator: self.split_targets,
            times: match needs.time {
                Need::Ignored => TimeReader::default(),
                _ => settings.times()?,
            },
            time: needs.time,
            contributor: needs.contributor,
            directed,
            bipartite,
            weights: if settings.get(catalogue::NEGATIVE_WEIGHTS)? {
                Weights::Signed
            } else {
                Weights::NonNegative
            },
            skip_bad_rows: self.skip_bad_rows,
            is_list: false,
            lists_vertices: false,
            readers: None,
            progress: None,
        })
    }

    fn line_breaks(&self) -> LineBreaks {
        if self.multiline_cells {
            LineBreaks::InCells
        } else if self.single_line_rows {
            LineBreaks::EndRows
        } else {
            LineBreaks::Unstated
        }
    }
}

/// Tells the user what the reader assumed, skipped or ignored.
fn tell_of(report: &ReadReport, reporter: &dyn Reporter) {
    for text in &report.notes {
        reporter.note(text);
    }
    if report.skipped > 0 {
        let skipped = count(report.skipped, "bad row");
        reporter.warn(&format!("skipped {skipped}, and read {}", report.rows));
    }
    if report.filtered > 0 {
        let filtered = count(report.filtered, "row");
        reporter.note(&format!(
            "--where left out {filtered}, and kept {}",
            report.rows
        ));
    }
    let PlaceTally {
        points, outside, ..
    } = report.places;
    if outside > 0 {
        reporter.note(&format!(
            "{outside} of {} are in no zone (exact, so keep this private)",
            count(points, "point")
        ));
    }
    if let Some(doubt) = report.places.doubt() {
        reporter.warn(doubt);
    }
    for text in &report.warnings {
        reporter.warn(text);
    }
    if report.ignores_contributor {
        reporter.warn(
            "the contributor column is ignored, so only single events are hidden; to hide all of \
             a contributor's events, give --max-events-per-contributor, or \
             --max-edges-per-contributor and --max-events-per-edge",
        );
    }
}

pub(super) fn tell_of_skipped_events(events: u64, reporter: &dyn Reporter) {
    if events > 0 {
        let skipped = count(events, "event");
        reporter.note(&format!("skipped {skipped} outside --start and --end"));
    }
}

fn tell_of_split_rows(settings: &Settings, reporter: &dyn Reporter) {
    let fact = "under --split-targets a row is up to 1,000 events";
    if Needs::of_contributor(settings) == Need::Required {
        let effect = "contributor bounds hide it whole, and count each of its edges";
        reporter.note(&format!("{fact}; {effect}"));
    } else {
        reporter.warn(&format!(
            "{fact}, and only each single event is hidden; contributor bounds hide a row \
                 whole: give --max-edges-per-contributor and --max-events-per-edge, with the \
                 sender as the contributor in --columns"
        ));
    }
}

/// Gives a stream the clock and, unless it or a window is set, the horizon of a file. Returns
/// its rounds. The mechanism is chosen again for that horizon.
pub(super) fn fit(
    stream: &mut Stream,
    choice: &PrivacyChoice,
    extent: &Extent,
    settings: &Settings,
) -> Result<u64> {
    let FittedClock { clock, rounds } = extent.fit(stream)?;
    stream.clock = clock;
    let horizon = settings.get(catalogue::HORIZON)?.or(stream.window());
    stream.horizon = horizon.unwrap_or(rounds.max(1));
    stream.starts_at_creation = false;

    stream.choose_privacy(choice)?;
    Ok(rounds)
}
