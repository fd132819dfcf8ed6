//! The quick ways of reading give what the plain ways do.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, ensure};
use parquet::data_type::{ByteArray, ByteArrayType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::{file, read_with, skipping};
use crate::files::LineBreaks;
use crate::files::read::{EdgeReader, Visitor};
use crate::graph::Event;
use crate::testing::seeded;

/// All that a read gives, by a visitor that takes rows in any order.
#[derive(Debug, Default, PartialEq)]
struct Tally {
    /// How many rows there were of each kind.
    counts: BTreeMap<String, u32>,
    kinds_in_order: Vec<String>,
    report: String,
    visits: usize,
}

impl Visitor for Tally {
    fn visit(&mut self, event: &Event<'_>, times: u32) -> Result<()> {
        let kind = format!("{event:?}");
        if !self.counts.contains_key(&kind) {
            self.kinds_in_order.push(kind.clone());
        }
        *self.counts.entry(kind).or_default() += times;
        self.visits += 1;
        Ok(())
    }

    fn ignores_order(&self) -> bool {
        true
    }
}

fn tally(reader: &EdgeReader, bytes: &[u8]) -> Tally {
    tally_of(reader, file(bytes).path())
}

fn tally_of(reader: &EdgeReader, path: &Path) -> Tally {
    let mut tally = Tally::default();
    let report = match reader.read_files(&[path.into()], &mut tally) {
        Ok(read) => format!(
            "{:?}",
            (
                read.rows,
                read.skipped,
                read.filtered,
                read.notes,
                read.warnings
            )
        ),
        Err(error) => format!("{error:#}"),
    };
    tally.report = report.replace(path.to_str().unwrap(), "");
    tally
}

#[rustfmt::skip]
const CELLS: [&[u8]; 27] = [
    b"a", b"b", b"1", b"1", b"2.5", b"", b" c ", b"\t", b"#", b"# x", b"%d", b"source", b"target",
    b"weight", b"\"e,f\"", b"\"", "\u{feff}g".as_bytes(), "é".as_bytes(), b"\xe9", b"x@y;z@w",
    b"\"h\"", b"\"\"", b"\" i \"", b"\"j\"\"k\"", b"l\"m", b"\"n\"o", b"\"source\"",
];

proptest! {
    #![proptest_config(seeded(500))]

    /// A line that ends with a lone CR is never taken for a plain one.
    #[test]
    fn plain_lines_are_read_as_any_others(
        odd_rows in vec(vec(select(&CELLS[..]), 2..5), 0..30),
        delimiter in select(&b",\t;"[..]),
        ending in select(&["\n", "\r\n"][..]),
    ) {
        let header = vec![&b"source"[..], b"target", b"weight"];
        // Each comes after so many plain rows that the shortcut is in use.
        let plain_row = vec![&b"p"[..], b"q", b"3"];
        let rows = odd_rows.iter().flat_map(|odd| std::iter::repeat_n(&plain_row, 40).chain([odd]));
        let lines = [&header].into_iter().chain(rows).chain([&header]);
        let lines: Vec<_> = lines.map(|cells| cells.join(&delimiter)).collect();

        let reader = skipping(LineBreaks::EndRows);
        let plain = tally(&reader, &lines.join(ending.as_bytes()));
        prop_assert_eq!(plain, tally(&reader, &lines.join(&b'\r')));
    }
}

/// Returns what one thread gives. After an error, it does not matter which events were seen.
fn same_on_any_threads(reader: &EdgeReader, path: &Path) -> Tally {
    let [one, several] = [1, 4].map(|readers| {
        tally_of(
            &EdgeReader {
                readers: Some(readers),
                ..reader.clone()
            },
            path,
        )
    });
    assert_eq!(one.report, several.report);
    if one.report.starts_with('(') {
        assert_eq!(one.counts, several.counts);
    }
    one
}

/// Enough for a block, after the lines that are left to one thread.
const LINES_FOR_A_BLOCK: usize = 7000;

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn blocks_of_lines_are_read_as_by_one_thread(
        odd_runs in vec(vec(vec(select(&CELLS[..]), 3..=3), 1..4), 1..4),
        plain_row in select(&["p_long_label,q,3", "\"p_long_label\",\"q\",3"][..]),
        ending in select(&["\n", "\r\n"][..]),
        line_breaks in select(&[LineBreaks::Unstated, LineBreaks::InCells, LineBreaks::EndRows][..]),
        skip_bad_rows: bool,
    ) {
        let mut lines = vec![b"source,target,weight".to_vec()];
        for odd_rows in odd_runs {
            lines.extend(std::iter::repeat_n(plain_row.into(), LINES_FOR_A_BLOCK));
            lines.push(b"lone,return,1\rNA,q,1".into());
            lines.extend(odd_rows.iter().map(|cells| cells.join(&b',')));
        }

        let reader = EdgeReader { skip_bad_rows, ..skipping(line_breaks) };
        same_on_any_threads(&reader, file(&lines.join(ending.as_bytes())).path());
    }
}

#[test]
fn a_cell_that_spans_lines_is_never_cut_between_blocks() {
    let rows = "a_long_label,b\n".repeat(LINES_FOR_A_BLOCK);
    let text = format!(
        "source,target,note\n{}c,d,\"{rows}\"\n",
        rows.replace('\n', ",\n")
    );
    let read = same_on_any_threads(
        &skipping(LineBreaks::InCells),
        file(text.repeat(8).as_bytes()).path(),
    );
    assert!(
        read.report
            .starts_with(&format!("({}, 0,", 8 * (LINES_FOR_A_BLOCK + 1))),
        "{}",
        read.report
    );
}

#[test]
fn blocks_of_json_name_the_first_bad_line() {
    let rows = "{\"source\": \"a\", \"target\": \"b\"}\n".repeat(50_000);
    let file = file(format!("{rows}{{\n{rows}{{\n{rows}").as_bytes());
    let read = same_on_any_threads(&EdgeReader::default(), file.path());
    assert!(read.report.contains("line 50001: "), "{}", read.report);
    let read = same_on_any_threads(&skipping(LineBreaks::EndRows), file.path());
    assert!(read.report.starts_with("(150000, 2,"), "{}", read.report);
}

#[test]
fn the_parts_of_a_folder_are_read_as_by_one_thread() {
    let folder = tempfile::tempdir().unwrap();
    for part in 0..20 {
        let odd_row = if part % 7 == 3 { "NA,b\n,b\n" } else { "" };
        let rows = format!("a{part},b\n").repeat(3000 - 100 * part);
        std::fs::write(
            folder.path().join(format!("part-{part:02}.csv")),
            format!("source,target\n{rows}{odd_row}"),
        )
        .unwrap();
    }

    let read = same_on_any_threads(&EdgeReader::default(), folder.path());
    assert!(
        read.report.contains("part-03.csv: line 2703: "),
        "{}",
        read.report
    );
    let read = same_on_any_threads(&skipping(LineBreaks::Unstated), folder.path());
    assert!(read.report.starts_with("(41003, 3,"), "{}", read.report);
}

#[test]
fn an_error_in_a_block_of_a_later_file_is_not_blamed_on_an_earlier_one() {
    let folder = tempfile::tempdir().unwrap();
    let rows = |count: usize| "a_long_label,b\n".repeat(count);
    std::fs::write(
        folder.path().join("1.csv"),
        format!("source,target\n{}", rows(300_000)),
    )
    .unwrap();
    std::fs::write(
        folder.path().join("2.csv"),
        format!("source,target\n{0},b\n{0}", rows(5000)),
    )
    .unwrap();

    let read = same_on_any_threads(&EdgeReader::default(), folder.path());
    assert!(
        read.report.contains("2.csv: line 5002: "),
        "{}",
        read.report
    );
}

#[test]
fn row_groups_are_read_as_by_one_thread() {
    let file = file(&repetitive_parquet(true, 70_000));
    let read = same_on_any_threads(&skipping(LineBreaks::Unstated), file.path());
    assert!(
        read.report
            .contains("line 70006: a target looks like a list"),
        "{}",
        read.report
    );
}

/// Rows with few kinds of value, among them nulls, a negative weight and a list of addresses.
fn repetitive_parquet(has_dictionaries: bool, rows_a_group: usize) -> Vec<u8> {
    let schema = "message m { optional binary source; required binary target; optional int64 w; }";
    let schema = parse_message_type(schema).unwrap();
    let properties = WriterProperties::builder().set_dictionary_enabled(has_dictionaries);
    let mut writer =
        SerializedFileWriter::new(Vec::new(), schema.into(), properties.build().into()).unwrap();

    for labels in [["a", "b", "c"], ["c", "d@x,e@x", "a"]] {
        let rows = 0..rows_a_group;
        let label_at = |row: usize, step: usize| ByteArray::from(labels[row / step % 3]);
        let levels: Vec<_> = rows.clone().map(|row| i16::from(row % 11 != 7)).collect();
        let present = rows.clone().filter(|&row| levels[row] == 1);
        let sources: Vec<_> = present.clone().map(|row| label_at(row, 1)).collect();
        let targets: Vec<_> = rows.map(|row| label_at(row, 5)).collect();
        let weights: Vec<_> = present.map(|row| 2 - row as i64 % 4).collect();

        let mut group = writer.next_row_group().unwrap();
        for texts in [sources, targets] {
            let mut column = group.next_column().unwrap().unwrap();
            column
                .typed::<ByteArrayType>()
                .write_batch(&texts, Some(&levels), None)
                .unwrap();
            column.close().unwrap();
        }
        let mut column = group.next_column().unwrap().unwrap();
        column
            .typed::<Int64Type>()
            .write_batch(&weights, Some(&levels), None)
            .unwrap();
        column.close().unwrap();
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn parquet_rows_that_are_merged_count_as_they_do_one_by_one() {
    let coded = repetitive_parquet(true, 5000);
    let plain = repetitive_parquet(false, 5000);
    let lenient = EdgeReader {
        conditions: "target=a|b|d@x".parse().unwrap(),
        ..skipping(LineBreaks::Unstated)
    };
    assert_eq!(read_with(&lenient, &coded), read_with(&lenient, &plain));

    for reader in [lenient, skipping(LineBreaks::Unstated)] {
        let merged = tally(&reader, &coded);
        let one_by_one = tally(&reader, &plain);
        assert!(merged.visits < 100 && one_by_one.visits > 3000);
        assert_eq!(merged.counts, one_by_one.counts);
        assert_eq!(merged.kinds_in_order, one_by_one.kinds_in_order);
        assert_eq!(merged.report, one_by_one.report);
    }
    let strict = EdgeReader::default();
    assert!(tally(&strict, &coded).report.contains("line 4: the weight"));
}

#[test]
fn the_first_error_is_reported_whichever_thread_meets_it() {
    let rows = "a,b\n".repeat(5000);
    let file = file(format!("source,target\n{rows}refused,b\nc,\n{rows}").as_bytes());
    let refuse = &mut |event: &Event<'_>| {
        ensure!(event.source != "refused", "it is refused");
        Ok(())
    };
    let error = EdgeReader::default()
        .read(&[file.path().into()], refuse)
        .err()
        .unwrap();
    let expected = format!("{}: line 5002: it is refused", file.path().display());
    assert_eq!(format!("{error:#}"), expected);
}
