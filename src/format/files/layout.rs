//! Works out a table's form from its comments and its header, or its first row.

use anyhow::{Result, bail, ensure};

use super::cells::{Cells, Delimiter};
use super::columns::{self, Columns, position};
use super::lines::{Line, Lines, decode};
use super::row::{Sink, is_missing};
use crate::format::Fields;
use crate::format::fields::{Field, SOURCE, TARGET, TIME, WEIGHT};

/// How many lines of title may stand above a header.
const MAX_TITLE_LINES: usize = 10;
const DELIMITERS: [Delimiter; 5] = [
    Delimiter::Byte(b'\t'),
    Delimiter::Byte(b';'),
    Delimiter::Byte(b','),
    Delimiter::Byte(b'|'),
    Delimiter::Blanks,
];

pub(super) enum Form {
    /// Every row has this many cells.
    Regular(usize),
    /// KONECT: the weight and the time may be left off any row.
    Konect,
    /// NetworkX: the third cell is a Python dictionary.
    Attributes,
}

pub(super) struct Layout {
    pub delimiter: Delimiter,
    pub form: Form,
    pub columns: Columns,
    pub header: Option<Cells>,
}

/// What comes before the rows.
#[derive(Default)]
struct Opening {
    first_comment: String,
    last_comment: Vec<u8>,
    /// From a spreadsheet's `sep=;`.
    declared: Option<Delimiter>,
    /// Any titles, the header and the first rows.
    lines: Vec<Line>,
}

impl Layout {
    /// Leaves `lines` at the first row. `None` if there is neither a header nor a row.
    pub fn detect(lines: &mut Lines, sink: &mut Sink<'_>) -> Result<Option<Self>> {
        let opening = Opening::read(lines)?;
        let Some(first) = opening.lines.first() else { return Ok(None) };
        let stated = sink.reader.delimiter.or(opening.declared);
        let delimiters = stated.as_ref().map_or(&DELIMITERS[..], std::slice::from_ref);
        let (layout, taken) = if let Some(kind) = konect_kind(&opening.first_comment) {
            (Self::konect(kind, sink)?, 0)
        } else if !sink.reader.has_no_header
            && let Some((at, delimiter, header)) =
                opening.find_header(delimiters, &sink.reader.columns)
        {
            (Self::with_header(delimiter, header, sink)?, at + 1)
        } else {
            Self::from_first_row(first, &opening.last_comment, delimiters, sink)?
        };
        lines.put_back(opening.lines.into_iter().skip(taken));
        Ok(Some(layout))
    }

    fn with_header(delimiter: Delimiter, header: Cells, sink: &mut Sink<'_>) -> Result<Self> {
        let columns = columns::by_name(&header.texts(), sink)?;
        Ok(Self { delimiter, form: Form::Regular(header.width()), columns, header: Some(header) })
    }

    fn by_position(
        delimiter: Delimiter,
        form: Form,
        mut columns: Columns,
        sink: &Sink<'_>,
    ) -> Result<Self> {
        for (column, field) in columns.iter_mut().zip(&sink.reader.columns.0) {
            if *field != Field::Usual {
                *column = position(field);
            }
        }
        columns::check_needs(&columns, sink, "it has no header")?;
        Ok(Self { delimiter, form, columns, header: None })
    }

    fn konect(kind: &str, sink: &mut Sink<'_>) -> Result<Self> {
        ensure!(
            kind != "bip" || sink.reader.columns.0[SOURCE] != Field::Usual,
            "this KONECT graph is bipartite, so the same number means different vertices in its \
             two columns; give the two sides different labels, or pass --columns \
             source=1,target=2 to merge them"
        );
        sink.note_direction(kind == "asym");
        Self::by_position(
            Delimiter::Blanks,
            Form::Konect,
            [Some(0), Some(1), Some(2), Some(3), None],
            sink,
        )
    }

    /// Also returns how many lines were a header.
    fn from_first_row(
        first: &Line,
        last_comment: &[u8],
        delimiters: &[Delimiter],
        sink: &mut Sink<'_>,
    ) -> Result<(Self, usize)> {
        let fields = &sink.reader.columns;
        let least =
            fields.0.iter().filter_map(position).fold(2, |least, column| least.max(column + 1));
        let split = |&delimiter: &Delimiter| Some((delimiter, Cells::of(&first.bytes, delimiter)?));
        let has_attributes = |(_, row): &(Delimiter, Cells)| {
            row.width() == 3
                && row.get(2).is_some_and(|cell| cell == "{}" || cell.starts_with("{'"))
        };
        let pair = [Some(0), Some(1), None, None, None];
        if [Delimiter::Byte(b'\t'), Delimiter::Blanks]
            .iter()
            .filter_map(split)
            .any(|split| has_attributes(&split))
        {
            let delimiter = if first.bytes.contains(&b'\t') {
                Delimiter::Byte(b'\t')
            } else {
                Delimiter::Blanks
            };
            let columns = [Some(0), Some(1), Some(2), None, None];
            return Ok((Self::by_position(delimiter, Form::Attributes, columns, sink)?, 0));
        }
        let Some((delimiter, row)) =
            delimiters.iter().filter_map(split).find(|(_, row)| row.width() >= least)
        else {
            bail!("line {} is not a header or a row of {least} columns or more", first.number)
        };
        // SNAP names its columns in a comment.
        let commented =
            Cells::of(last_comment, delimiter).filter(|names| names.width() == row.width());
        if let Some(header) = commented.filter(|names| columns::is_header(fields, &names.texts())) {
            return Ok((Self::with_header(delimiter, header, sink)?, 0));
        }
        let has_names = fields
            .0
            .iter()
            .any(|field| matches!(field, Field::Named(_)) && position(field).is_none());
        let mut numbers = [WEIGHT, TIME]
            .into_iter()
            .filter_map(|role| row.get(position(&fields.0[role])?))
            .peekable();
        let is_word = |cell: &str| {
            !is_missing(cell)
                && cell.parse::<f64>().is_err()
                && !cell.contains(|c: char| c.is_ascii_digit())
        };
        ensure!(
            !(has_names && sink.reader.has_no_header),
            "with --no-header, --columns takes positions and not names"
        );
        if has_names
            || (!sink.reader.has_no_header
                && numbers.peek().is_some()
                && numbers.all(|cell| is_word(&cell)))
        {
            return Ok((Self::with_header(delimiter, row.clone(), sink)?, 1));
        }
        ensure!(
            row.width() == 2
                || fields.0[SOURCE] != Field::Usual
                || fields.0[TARGET] != Field::Usual
                || fields.0[WEIGHT] != Field::Usual,
            "line {} has {} columns and no header that names a source and a target, so the \
             others could be weights or times; say which with --columns, like \
             source=1,target=2,weight=3",
            first.number,
            row.width()
        );
        if !sink.reader.has_no_header
            && !row.texts().iter().all(|cell| cell.contains(|c: char| c.is_ascii_digit()))
        {
            sink.note(format!(
                "no header was recognized, so line {} is an edge; if it is a header, \
                 give its names to --columns",
                first.number
            ));
        }
        Ok((Self::by_position(delimiter, Form::Regular(row.width()), pair, sink)?, 0))
    }
}

fn konect_kind(comment: &str) -> Option<&str> {
    comment
        .strip_prefix('%')?
        .split_whitespace()
        .next()
        .filter(|kind| ["sym", "asym", "bip"].contains(kind))
}

impl Opening {
    fn read(lines: &mut Lines) -> Result<Self> {
        let mut opening = Self::default();
        while opening.lines.len() <= MAX_TITLE_LINES
            && let Some(line) = lines.next()?
        {
            let content = match line.content() {
                Ok(content) => content,
                Err(cause) if opening.lines.is_empty() => bail!("line {}: {cause}", line.number),
                Err(_) => {
                    opening.lines.push(line.clone());
                    break;
                }
            };
            let is_comment = DELIMITERS.iter().all(|delimiter| delimiter.is_comment(content));
            let is_empty = content.iter().all(|byte| b",;|\t\" ".contains(byte));
            match content {
                _ if !opening.lines.is_empty() => opening.lines.push(line.clone()),
                [b's', b'e', b'p', b'=', delimiter] => {
                    opening.declared = Some(Delimiter::Byte(*delimiter))
                }
                [_, text @ ..] if is_comment => {
                    if opening.first_comment.is_empty() {
                        opening.first_comment = decode(content).into_owned();
                    }
                    opening.last_comment = text.to_vec();
                }
                _ if is_empty => {}
                _ => opening.lines.push(line.clone()),
            }
        }
        Ok(opening)
    }

    /// Lines above a header are titles only if they could not be rows under it.
    fn find_header(
        &self,
        delimiters: &[Delimiter],
        fields: &Fields,
    ) -> Option<(usize, Delimiter, Cells)> {
        let filled = |cells: &Cells| cells.texts().iter().filter(|cell| !cell.is_empty()).count();
        let places = (0..self.lines.len())
            .flat_map(|at| delimiters.iter().map(move |&delimiter| (at, delimiter)));
        places
            .filter_map(|(at, delimiter)| {
                Some((at, delimiter, Cells::of(&self.lines[at].bytes, delimiter)?))
            })
            .find(|(at, delimiter, header)| {
                let is_title = |line: &Line| {
                    let cells =
                        Cells::of(&line.bytes, *delimiter).map_or(0, |cells| filled(&cells));
                    delimiter.is_comment(&line.bytes)
                        || cells < filled(header)
                        || (cells > filled(header) && *delimiter == Delimiter::Blanks)
                };
                // A title like "Calls from Paris to Rome" must not pass for a header itself.
                let is_prose = *delimiter == Delimiter::Blanks
                    && self.lines.get(at + 1).is_some_and(|next| {
                        Cells::of(&next.bytes, *delimiter)
                            .is_some_and(|next| next.width() != header.width())
                            && header.texts().iter().any(|word| word == "from")
                    });
                columns::is_header(fields, &header.texts())
                    && !is_prose
                    && self.lines[..*at].iter().all(is_title)
            })
    }
}
