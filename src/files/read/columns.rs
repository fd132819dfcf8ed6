//! Finds each part of an event, and each column that `--where` tests, among a table's columns.

use std::borrow::Cow;
use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};

use super::events::agreement::FileOutline;
use super::events::collector::EventCollector;
use super::{EdgeReader, Need, hints};
use crate::files::read::events::text_row::{OtherCell, Values};
use crate::files::unpack::folder::Partition;
use crate::message::fields::{
    CONTRIBUTOR, COORDINATES, EVENT_ROLES, Field, ROLES, SOURCE, TARGET, TIME, WEIGHT,
};
use crate::message::names::{same_name, usual_rank};
use crate::message::{Condition, comes_from_time};

/// How many of a header's names a message lists.
const MAX_LISTED_NAMES: usize = 40;
/// The precision with which a message formats each of those names.
const LISTED_NAME_PRECISION: usize = 40;

/// Each role's column, from 0.
type Columns = [Option<usize>; ROLES.len()];

/// Which cells of a table's rows are read, and for what.
pub(super) struct Selection {
    columns: Columns,
    /// Each condition of `--where`, with its column.
    tests: Vec<(usize, Condition)>,
    /// The column of each category and measure. A part of the time may have none.
    attributes: Vec<Option<usize>>,
    /// The file's own columns come first. Each partition's value stands in one more.
    own_width: usize,
    partitions: Vec<Partition>,
}

impl Selection {
    /// `None` also if the role's value is a partition's.
    pub fn column_of(&self, role: usize) -> Option<usize> {
        self.columns[role].filter(|&column| column < self.own_width)
    }

    /// The role's value, if it is a partition's.
    pub fn partition_of(&self, role: usize) -> Option<&str> {
        let partition = self.columns[role]?.checked_sub(self.own_width)?;
        Some(&self.partitions.get(partition)?.value)
    }

    /// Those of the file's own columns that are read, each once, in order.
    pub fn used_columns(&self) -> Vec<usize> {
        let tested = self.tests.iter().map(|&(column, _)| column);
        let mut used: Vec<_> = self
            .columns
            .into_iter()
            .chain(self.attributes.iter().copied())
            .flatten()
            .chain(tested)
            .collect();
        used.retain(|&column| column < self.own_width);
        used.sort_unstable();
        used.dedup();
        used
    }

    /// For a table whose whole numbers have no fraction.
    pub fn with_whole_numbers(mut self) -> Self {
        for (_, condition) in &mut self.tests {
            condition.allow_whole_numbers();
        }
        self
    }

    /// Whether the row with these cells meets `--where`.
    #[inline]
    pub fn keeps<'a>(&'a self, cell: impl Fn(usize) -> Option<Cow<'a, str>>) -> bool {
        self.tests
            .iter()
            .all(|(column, condition)| condition.allows(self.value(*column, &cell).as_deref()))
    }

    #[inline(always)]
    pub fn values<'a>(&'a self, cell: impl Fn(usize) -> Option<Cow<'a, str>>) -> Values<'a> {
        // The compiler does not inline `map` of an array, which then takes a third of the time.
        [
            self.value_of(SOURCE, &cell),
            self.value_of(TARGET, &cell),
            self.value_of(WEIGHT, &cell),
            self.value_of(TIME, &cell),
            self.value_of(CONTRIBUTOR, &cell),
        ]
    }

    #[inline]
    pub fn other_cell<'a>(
        &'a self,
        wanted: OtherCell,
        cell: impl Fn(usize) -> Option<Cow<'a, str>>,
    ) -> Option<Cow<'a, str>> {
        let column = match wanted {
            OtherCell::Attribute(position) => self.attributes[position],
            OtherCell::Coordinate(role) => self.columns[role],
        };
        self.value(column?, &cell)
    }

    #[inline(always)]
    fn value_of<'a>(
        &'a self,
        role: usize,
        cell: &impl Fn(usize) -> Option<Cow<'a, str>>,
    ) -> Option<Cow<'a, str>> {
        self.value(self.columns[role]?, cell)
    }

    #[inline(always)]
    fn value<'a>(
        &'a self,
        column: usize,
        cell: &impl Fn(usize) -> Option<Cow<'a, str>>,
    ) -> Option<Cow<'a, str>> {
        match column.checked_sub(self.own_width) {
            Some(partition) => Some(self.partitions.get(partition)?.value.as_str().into()),
            None => cell(column),
        }
    }
}

/// The column, from 0, of a field that `--columns` gives by its position from 1.
pub(super) fn position(field: &Field) -> Option<usize> {
    let Field::Named(name) = field else {
        return None;
    };
    position_in(name)
}

fn position_in(name: &str) -> Option<usize> {
    name.parse::<usize>().ok()?.checked_sub(1)
}

/// The name of a field that `--columns` gives by name, and not by position.
pub(super) fn given_name(field: &Field) -> Option<&str> {
    match field {
        Field::Named(name) if position(field).is_none() => Some(name),
        _ => None,
    }
}

/// Whether a row names both ends of an edge, or in a list of vertices a column that is asked for.
pub(super) fn is_header(reader: &EdgeReader, names: &[String]) -> bool {
    if reader.lists_vertices {
        let is_there = |wanted: &str| {
            names
                .iter()
                .any(|name| rank(SOURCE, &Field::Named(wanted.into()), name).is_some())
        };
        return reader.attributes.names().any(is_there);
    }
    let has_column = |role: usize| {
        let field = &reader.columns.0[role];
        names.iter().any(|name| rank(role, field, name).is_some())
    };
    (has_column(SOURCE) && has_column(TARGET)) || COORDINATES.into_iter().all(has_column)
}

/// Matches the roles to a header's names, and reports what the user may not expect.
pub(super) fn by_name(
    own_names: &[String],
    collector: &mut EventCollector<'_>,
) -> Result<Selection> {
    by_name_or_path(own_names, &[], collector)
}

/// The same for a table with nested fields. Their dotted paths count as columns after its others.
pub(super) fn by_name_or_path(
    outer_names: &[String],
    paths: &[String],
    collector: &mut EventCollector<'_>,
) -> Result<Selection> {
    let reader = collector.reader;
    let partitions = collector.partitions.clone();
    let mut names = [outer_names, paths].concat();
    let own_width = names.len();
    names.extend(partitions.iter().map(|partition| partition.column.clone()));
    let header = ColumnNames {
        names: &names,
        paths: outer_names.len()..own_width,
    };

    let mut columns = header.assign(reader)?;
    if reader.lists_vertices && columns[SOURCE].is_none() {
        columns[SOURCE] = Some(0);
        columns[TARGET] = Some(0);
        let first = names.first().map_or("", String::as_str);
        collector.note(&format!(
            "reading the vertex from {first:?}; --vertex-column chooses another"
        ));
    }
    let has_usual = |role: usize| names.iter().any(|name| usual_rank(role, name).is_some());
    ensure!(
        reader.places.is_some()
            || columns[SOURCE].is_some()
            || !COORDINATES.into_iter().all(has_usual),
        "it has coordinates and no labels; give --cells N or --zones FILE, which turn them into vertices"
    );
    check_needs(
        &columns,
        reader,
        &format!("its columns are {}", list(&names)),
    )?;
    let mut tests = Vec::new();
    for condition in &reader.conditions.0 {
        tests.push((header.column_for(condition)?, condition.clone()));
    }

    let attributes = attribute_columns(
        reader,
        &columns,
        &format!("its columns are {}", list(&names)),
        |name| header.matches(SOURCE, &Field::Named(name.into())),
    )?;

    report_choices(&columns, &attributes, &names, collector);
    Ok(Selection {
        attributes,
        columns,
        tests,
        own_width,
        partitions,
    })
}

/// For a table with no header, where `defaults` hold for the roles that `--columns` leaves out.
pub(super) fn by_position(
    defaults: [Option<usize>; EVENT_ROLES],
    reader: &EdgeReader,
) -> Result<Selection> {
    let mut columns = Columns::default();
    columns[..EVENT_ROLES].copy_from_slice(&defaults);
    if reader.columns.names_coordinates() {
        columns = Columns::default();
    }
    for (role, field) in reader.columns.0.iter().enumerate() {
        if *field != Field::Usual {
            columns[role] = position(field);
        }
    }
    check_needs(&columns, reader, "it has no header")?;

    let mut tests = Vec::new();
    for condition in &reader.conditions.0 {
        let column = position_in(&condition.name)
            .context("it has no header, so --where takes positions and not names")?;
        tests.push((column, condition.clone()));
    }
    let hint = "it has no header, so give a position";
    Ok(Selection {
        attributes: attribute_columns(reader, &columns, hint, |name| {
            Vec::from_iter(position_in(name))
        })?,
        columns,
        tests,
        own_width: usize::MAX,
        partitions: Vec::new(),
    })
}

/// `matches` gives the columns that a name could mean, and `hint` says what the file has.
fn attribute_columns(
    reader: &EdgeReader,
    columns: &Columns,
    hint: &str,
    matches: impl Fn(&str) -> Vec<usize>,
) -> Result<Vec<Option<usize>>> {
    let mut found = Vec::new();
    for (position, name) in reader.attributes.names().enumerate() {
        let flag = if reader.lists_vertices {
            "it"
        } else if position < reader.attributes.categories.len() {
            "--by"
        } else {
            "--measure"
        };
        match matches(name)[..] {
            [column] => found.push(Some(column)),
            [] if comes_from_time(&reader.attributes, position) => {
                ensure!(
                    columns[TIME].is_some(),
                    "--by {name} needs a column of that name, or a time; name one with --columns \
                     time=NAME ({hint})"
                );
                found.push(None);
            }
            _ => bail!("{flag} needs exactly one column {name:?}; {hint}"),
        }
    }
    Ok(found)
}

fn report_choices(
    columns: &Columns,
    attributes: &[Option<usize>],
    names: &[String],
    collector: &mut EventCollector<'_>,
) {
    collector.outline = Some(FileOutline::stated(|role| columns[role].is_some()));
    let name_of = |role: usize| Some(names[columns[role]?].as_str());
    if collector.looks_for_contributor() {
        collector.report.ignores_contributor =
            names.iter().any(|name| same_name(name, ROLES[CONTRIBUTOR]));
    }
    collector.report.names_counts |= name_of(WEIGHT).is_some_and(hints::is_count);

    let has_only_role_names = names.iter().all(|name| is_role_name(name));
    let has_guessed = collector.reader.columns.0.contains(&Field::Usual);
    if has_guessed && !has_only_role_names {
        let choice = |role: usize| Some((role, name_of(role)?));
        let choices: Vec<_> = (0..ROLES.len()).filter_map(choice).collect();
        hints::note_choices(&choices, collector);
    }
    if columns[WEIGHT].is_none() {
        let unread = (0..names.len()).filter(|&column| {
            !columns.contains(&Some(column)) && !attributes.contains(&Some(column))
        });
        hints::note_unread_count(unread.map(|column| names[column].as_str()), collector);
    }
    if let Some((source, target)) = name_of(SOURCE).zip(name_of(TARGET)) {
        hints::suggest_bipartite(source, target, collector);
    }
}

fn has_coordinates(columns: &Columns) -> bool {
    columns[EVENT_ROLES..].iter().any(Option::is_some)
}

/// Fails if a role that the command needs has no column. `hint` says what the file has.
fn check_needs(columns: &Columns, reader: &EdgeReader, hint: &str) -> Result<()> {
    let has_coordinates = has_coordinates(columns);
    for (role, name) in ROLES.iter().enumerate() {
        let need = match role {
            SOURCE | TARGET if !has_coordinates => Need::Required,
            EVENT_ROLES.. if has_coordinates => Need::Required,
            TIME => reader.time,
            CONTRIBUTOR => reader.contributor,
            _ => Need::Optional,
        };
        ensure!(
            need != Need::Required || columns[role].is_some(),
            "it has no {name} column; name one with --columns {name}=NAME or POSITION ({hint})"
        );
    }
    ensure!(
        columns[SOURCE] != columns[TARGET] || reader.lists_vertices || has_coordinates,
        "the source and the target are the same column"
    );
    Ok(())
}

/// The names of a file's outer columns, then its nested fields' paths, and then its partitions.
struct ColumnNames<'a> {
    names: &'a [String],
    paths: Range<usize>,
}

impl ColumnNames<'_> {
    fn assign(&self, reader: &EdgeReader) -> Result<Columns> {
        let fields = &reader.columns;
        let mut columns = Columns::default();

        // Roles that were asked for come first, so that no guess takes their column.
        for (role, field) in fields.0.iter().enumerate() {
            let Field::Named(wanted) = field else {
                continue;
            };
            let matches = self.matches(role, field);
            let purpose = if reader.lists_vertices {
                "vertex"
            } else {
                ROLES[role]
            };
            ensure!(
                !matches.is_empty() || field.may_be_absent(),
                "it has no column {wanted:?} for the {purpose}; its columns are {}",
                list(self.names)
            );
            columns[role] = self.only_match(role, &matches)?;
        }

        // Where there are coordinates, they give the labels.
        for role in COORDINATES.into_iter().chain(0..EVENT_ROLES) {
            let field = &fields.0[role];
            let is_spare_label = matches!(role, SOURCE | TARGET) && has_coordinates(&columns);
            if *field == Field::Usual && !is_spare_label {
                let mut matches = self.matches(role, field);
                matches.retain(|&column| !is_taken(column, role, &columns));
                columns[role] = self.only_match(role, &matches)?;
            }
        }
        Ok(columns)
    }

    fn column_for(&self, condition: &Condition) -> Result<usize> {
        let name = &condition.name;
        match self.matches(SOURCE, &Field::Named(name.clone()))[..] {
            [column] => Ok(column),
            _ => bail!(
                "--where needs exactly one column {name:?}; its columns are {}",
                list(self.names)
            ),
        }
    }

    /// The file's own columns come before any partition.
    fn matches(&self, role: usize, field: &Field) -> Vec<usize> {
        if let Some(column) = position(field) {
            return Vec::from_iter((column < self.paths.start).then_some(column));
        }
        let own = self.best_matches(role, field, 0..self.paths.end);
        if own.is_empty() {
            self.best_matches(role, field, self.paths.end..self.names.len())
        } else {
            own
        }
    }

    /// Those of these columns whose names match a role best. As in JSON, a path is never guessed.
    fn best_matches(&self, role: usize, field: &Field, among: Range<usize>) -> Vec<usize> {
        let rank_of = |column: usize| {
            let name = self.names[column].as_str();
            if self.paths.contains(&column) && !field.alternatives().contains(&name) {
                return None;
            }
            rank(role, field, name)
        };
        let Some(best) = among.clone().filter_map(rank_of).min() else {
            return Vec::new();
        };
        among
            .filter(|&column| rank_of(column) == Some(best))
            .collect()
    }

    /// Fails if two columns match a role equally well.
    fn only_match(&self, role: usize, matches: &[usize]) -> Result<Option<usize>> {
        if let [first, second, ..] = *matches {
            let role_name = ROLES[role];
            bail!(
                "both {:?} and {:?} could be the {role_name}; choose with --columns \
                 {role_name}=NAME or POSITION",
                self.names[first],
                self.names[second]
            );
        }
        Ok(matches.first().copied())
    }
}

/// Whether another role has the column. The contributor may be an end of the edge too.
fn is_taken(column: usize, role: usize, columns: &Columns) -> bool {
    let may_share = |other: usize| {
        matches!(
            (role, other),
            (SOURCE | TARGET, CONTRIBUTOR) | (CONTRIBUTOR, SOURCE | TARGET)
        )
    };
    (0..ROLES.len()).any(|other| columns[other] == Some(column) && !may_share(other))
}

/// How well a column's name matches a role, if at all. Lower is better: an earlier alternative,
/// and for each the exact spelling first.
fn rank(role: usize, field: &Field, name: &str) -> Option<usize> {
    if given_name(field).is_none() {
        return usual_rank(role, name).map(usize::from);
    }
    let alternatives = field.alternatives();
    let index = alternatives
        .iter()
        .position(|wanted| same_name(name, wanted))?;
    Some(2 * index + usize::from(name != alternatives[index]))
}

fn is_role_name(name: &str) -> bool {
    ROLES.iter().any(|role| same_name(name, role))
}

fn list(names: &[String]) -> String {
    let quoted: Vec<_> = names
        .iter()
        .take(MAX_LISTED_NAMES)
        .map(|name| format!("{name:.LISTED_NAME_PRECISION$?}"))
        .collect();
    quoted.join(", ")
}
