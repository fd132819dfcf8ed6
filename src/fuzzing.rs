//! The targets of `fuzz/run`: each feeds arbitrary bytes to some of the crate's parsers.

use std::io::Write;
use std::path::PathBuf;

use crate::answers::Archive;
use crate::files::LineBreaks;
use crate::files::read::{self, EdgeReader, Need};
use crate::files::saved::SavedFile;
use crate::graph::Weights;
use crate::message::schema::{Schema, SchemaSource};
use crate::message::values::read_number;
use crate::message::{
    Conditions, EventDecoder, Fields, Headers, RecordSettings, SchemaId, TimeReader,
};
use crate::reader::Assembler;

/// An input that starts with this byte has two bytes of flags next. Any other is read with none, so
/// that a sample file is an input as it is.
const FLAGS_MARK: u8 = 0xf5;
/// A file may rightly give billions of events, and the first few show as much.
const MAX_EVENTS: usize = 10_000;

/// Runs one input through the target of this name.
pub fn fuzz(target: &str, input: &[u8]) {
    match target {
        "file" => file_of_events(input),
        "saved" => saved_release(input),
        "record" => record(input),
        "avro" => schema_and_record("AVRO", input),
        "protobuf" => schema_and_record("PROTOBUF", input),
        "values" => values(input),
        _ => panic!("there is no target {target}"),
    }
}

/// The panics that the readers catch are no crashes.
pub fn ignore_expected_panics() {
    crate::message::damage::quieten_expected_panics();
}

fn with_file(bytes: &[u8], use_file: impl FnOnce(PathBuf)) {
    let mut file = tempfile::NamedTempFile::new().expect("a temporary file");
    file.write_all(bytes).expect("room for it");
    use_file(file.path().into());
}

fn file_of_events(input: &[u8]) {
    let (flags, bytes) = match input {
        [FLAGS_MARK, low, high, bytes @ ..] => (u16::from_le_bytes([*low, *high]), bytes),
        bytes => (0, bytes),
    };
    let mut events = 0;
    with_file(bytes, |path| {
        let _ = reader_with(flags).read(&[path], &mut |_| {
            events += 1;
            anyhow::ensure!(events < MAX_EVENTS, "enough");
            Ok(())
        });
    });
}

fn reader_with(flags: u16) -> EdgeReader {
    let is_set = |bit: u16| flags >> bit & 1 == 1;
    let mut reader = EdgeReader {
        skip_bad_rows: is_set(0),
        has_no_header: is_set(1),
        delimiter: is_set(2).then(|| ",".parse().expect("a delimiter")),
        is_matrix: is_set(3),
        bipartite: is_set(4),
        target_separator: is_set(5).then_some(';'),
        weights: Weights::Signed,
        ..EdgeReader::default()
    };
    for (bit, line_breaks) in [(6, LineBreaks::InCells), (7, LineBreaks::EndRows)] {
        if is_set(bit) {
            reader.line_breaks = line_breaks;
        }
    }
    for (bit, columns) in [(8, "source=2,target=1,weight=3"), (9, "source=a.b|u,time=")] {
        if is_set(bit) {
            reader.columns = columns.parse().expect("a mapping");
        }
    }
    if is_set(10) {
        reader.conditions = "op=c|".parse().expect("a condition");
    }
    if is_set(11) {
        reader.contributor = Need::Required;
    }
    reader
}

fn saved_release(input: &[u8]) {
    with_file(input, |path| {
        if let Ok(mut file) = SavedFile::open(&path, None)
            && let Ok(span) = file.span()
        {
            let _ = [span.latest, span.first].map(|number| file.round(number));
        }
        let _ = read::read_groups(&path, None);
        let _ = read::Positions::read(&path, None);
        if let Ok(file) = read::ZoneFile::read(&path, None) {
            file.zones.zone_at((1.0, 1.0).into());
        }
    });
}

fn decoder(has_registry: bool) -> EventDecoder {
    let fields = "source=source|after.source,target=target|after.tags.target";
    EventDecoder::new(RecordSettings {
        fields: fields.parse().expect("a mapping"),
        conditions: "op=c|".parse().expect("a condition"),
        by_contributor: true,
        has_registry,
        ..RecordSettings::default()
    })
}

fn record(input: &[u8]) {
    let has_registry = false;
    let _ = decoder(has_registry).decode(input, Headers::default(), |_| Ok(()));

    let mut assembler = Assembler::default();
    let _ = assembler.push(input);
    if assembler.next_round().is_some() {
        assembler.snapshot();
    }
}

/// The schema's text comes first, and the record starts at the first zero byte.
fn schema_and_record(kind: &str, input: &[u8]) {
    let (text, body) = input.split_at(memchr::memchr(0, input).unwrap_or(0));
    let source = SchemaSource {
        kind: kind.into(),
        text: String::from_utf8_lossy(text).into(),
        references: Vec::new(),
        contract: Default::default(),
    };
    let has_registry = true;
    let mut decoder = decoder(has_registry);
    decoder.learn(
        SchemaId::Number(0),
        Schema::compile(&source, &decoder.paths()).ok(),
    );
    let _ = decoder.decode(&[&[0; 4], body].concat(), Headers::default(), |_| Ok(()));
}

/// The first line is also tried as a format for the second.
fn values(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let _ = text.parse::<Fields>();
    let _ = text.parse::<Conditions>();
    for comma_is_decimal in [false, true] {
        let _ = read_number(&text, comma_is_decimal);
    }

    let (format, time) = text.split_once('\n').unwrap_or(("", &text));
    let format = Some(format).filter(|format| !format.is_empty());
    if let Ok(times) = TimeReader::new(Some("-04:00"), format) {
        let _ = times.read(time);
    }
}
