//! Parquet as PyArrow writes it, and as nobody should.

use std::sync::Arc;

use parquet::basic::{BrotliLevel, Compression, Encoding};
use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::file::metadata::{ParquetMetaDataReader, ParquetMetaDataWriter};
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder, WriterVersion};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::{events_in, file, notes_on, read, read_with, reader_with_columns};
use crate::files::read::{EdgeReader, Need};
use crate::message::TimeReader;

/// Written by `integration/python/write_parquet_samples.py`.
pub(super) fn parquet_sample(name: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/src/files/read/samples/{name}.parquet",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

#[test]
fn parquet_from_pyarrow_reads_with_every_codec_and_kind_of_time() {
    for (name, time) in [
        ("snappy-nanos", "@1624270744.51"),
        ("zstd-micros-zoned", "@1624270744.51"),
        ("gzip-int96", "@1624270744.51"),
        ("lz4-date", "@1624233600"),
        ("brotli-millis", "@1624270744.51"),
    ] {
        assert_eq!(
            read(parquet_sample(name)).unwrap(),
            format!("007>7:2.5{time} Zürich>8:1{time}"),
            "{name}"
        );
    }

    let in_new_york = EdgeReader {
        times: TimeReader::new(Some("-04:00"), None).unwrap(),
        ..EdgeReader::default()
    };
    assert!(
        read_with(&in_new_york, parquet_sample("snappy-nanos"))
            .unwrap()
            .ends_with("@1624285144.51")
    );
    assert!(
        read_with(&in_new_york, parquet_sample("zstd-micros-zoned"))
            .unwrap()
            .ends_with("@1624270744.51")
    );

    let int96 = parquet_sample("gzip-int96");
    assert!(
        read_with(&in_new_york, &int96)
            .unwrap()
            .ends_with("@1624285144.51")
    );
    assert!(notes_on(&in_new_york, &int96).contains("INT96 times name no zone"));
}

#[test]
fn a_parquet_dictionary_of_two_billion_values_is_refused() {
    let mut bytes = parquet_sample("snappy-nanos");
    // In the header of the first dictionary page of two values, the count follows these bytes.
    let count = 2 + bytes
        .windows(3)
        .position(|window| window == [0x4c, 0x15, 0x04])
        .unwrap();
    bytes.splice(count..=count, [0xfe, 0xff, 0xff, 0xff, 0x0f]);
    assert!(read(bytes).unwrap_err().contains("claims more values"));
}

/// One row group, whose columns all take these values. An optional one has a null at each level of 0.
fn file_of_texts(
    schema: &str,
    values: &[ByteArray],
    levels: &[i16],
    properties: WriterPropertiesBuilder,
) -> Vec<u8> {
    let schema = parse_message_type(schema).unwrap();
    let properties = Arc::new(properties.build());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema.into(), properties).unwrap();

    let mut row_group = writer.next_row_group().unwrap();
    while let Some(mut column) = row_group.next_column().unwrap() {
        let typed = column.typed::<ByteArrayType>();
        typed.write_batch(values, Some(levels), None).unwrap();
        column.close().unwrap();
    }
    row_group.close().unwrap();
    writer.into_inner().unwrap()
}

/// A file whose rows each join a label to itself.
fn loops(labels: &[String], properties: WriterPropertiesBuilder) -> Vec<u8> {
    let schema = "message m { optional binary source; required binary target; }";
    let values: Vec<_> = labels
        .iter()
        .map(|label| ByteArray::from(&**label))
        .collect();
    let levels = vec![1; values.len()];
    file_of_texts(
        schema,
        &values,
        &levels,
        properties.set_dictionary_enabled(false),
    )
}

/// Two required columns of labels, and an optional one of contributors that every third row lacks.
fn with_contributors(labels: &[&[u8]], properties: WriterPropertiesBuilder) -> Vec<u8> {
    let schema = "message m { required binary source; required binary target; optional binary contributor; }";
    let properties = properties
        .set_write_batch_size(700)
        .set_data_page_row_count_limit(700);
    let values: Vec<_> = labels
        .iter()
        .cycle()
        .take(5000)
        .map(|&label| ByteArray::from(label))
        .collect();
    let levels: Vec<_> = (0..values.len())
        .map(|row| i16::from(row % 3 > 0))
        .collect();
    file_of_texts(schema, &values, &levels, properties)
}

#[test]
fn plain_texts_are_read_as_those_of_a_dictionary_are() {
    let reader = EdgeReader {
        contributor: Need::Optional,
        ..EdgeReader::default()
    };
    let valid: &[&[u8]] = &[b"a", "Z\u{fc}rich".as_bytes(), b"a longer label", b"b"];
    // Side by side, the second and the third would make one character of UTF-8.
    let latin: &[&[u8]] = &[b"a", b"caf\xc3", b"\xa9 2020", b"b"];
    for labels in [valid, latin] {
        for version in [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0] {
            let properties = || WriterProperties::builder().set_writer_version(version);
            let plain = properties()
                .set_dictionary_enabled(false)
                .set_encoding(Encoding::PLAIN);
            let [of_plain, of_coded] = [plain, properties()].map(|properties| {
                let file = file(&with_contributors(labels, properties));
                events_in(file.path(), &reader, |event| format!("{event:?}")).unwrap()
            });
            assert!(of_plain == of_coded);
            assert_eq!(of_plain.len(), 5000);
        }
    }
}

/// Puts the largest 32-bit number in place of the varint after the first `start`.
fn with_huge_number_after(start: &[u8], mut bytes: Vec<u8>) -> Vec<u8> {
    let first = memchr::memmem::find(&bytes, start).unwrap() + start.len();
    let length = 1 + bytes[first..].iter().position(|&byte| byte < 0x80).unwrap();
    bytes.splice(first..first + length, [0xfe, 0xff, 0xff, 0xff, 0x0f]);
    bytes
}

#[test]
fn a_page_that_claims_two_gibibytes_is_refused() {
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
    let sound = loops(&["a".into()], properties);
    // The first page's header starts with its type, and then has its size.
    let error = read(with_huge_number_after(b"PAR1\x15\x00\x15", sound)).unwrap_err();
    assert!(error.contains("too much for a file of its size"), "{error}");
}

#[test]
fn a_page_that_expands_past_its_claim_is_refused() {
    let brotli = Compression::BROTLI(BrotliLevel::try_new(2).unwrap());
    let properties = WriterProperties::builder().set_compression(brotli);
    let mut bytes = loops(&["a".repeat(40 << 20)], properties);
    // The last of the size's four bytes has its highest bits.
    bytes[b"PAR1\x15\x00\x15".len() + 3] = 0;
    let error = read(bytes).unwrap_err();
    assert!(error.contains("too much for a file of its size"), "{error}");
}

#[test]
fn texts_with_lists_of_lengths_are_read_unless_a_list_claims_billions() {
    let labels: Vec<_> = (0..300).map(|index| (index * index).to_string()).collect();
    for version in [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0] {
        for encoding in [
            Encoding::DELTA_LENGTH_BYTE_ARRAY,
            Encoding::DELTA_BYTE_ARRAY,
        ] {
            let properties = WriterProperties::builder().set_writer_version(version);
            let mut bytes = loops(&labels, properties.set_encoding(encoding));
            assert!(read(&bytes).unwrap().ends_with(" 89401>89401:1"));

            // Each list starts with the size of a block, its parts, and the count of 300.
            let list = memchr::memmem::rfind(&bytes, b"\x80\x01\x04\xac\x02").unwrap();
            bytes[list + 3..list + 8].copy_from_slice(b"\xff\xff\xff\xff\x07");
            let error = read(bytes).unwrap_err();
            assert!(error.contains("too much for a file of its size"), "{error}");
        }
    }
}

#[test]
fn a_schema_of_a_hundred_thousand_levels_is_refused() {
    // A list of schema elements, each with a repetition, a name and one child.
    let mut footer = b"\x15\x02\x19\xfc\xa0\x8d\x06".to_vec();
    footer.extend(b"\x35\x00\x18\x01a\x15\x02\x00".repeat(100_000));
    let length = (footer.len() as u32).to_le_bytes();
    let error = read([&b"PAR1"[..], &footer, &length, b"PAR1"].concat()).unwrap_err();
    assert!(error.contains("nested over 64 deep"), "{error}");
}

#[test]
fn a_page_whose_checksum_is_wrong_is_refused() {
    let mut bytes = parquet_sample("checksums");
    assert_eq!(read(&bytes).unwrap(), "alice>bob:1");

    let label = memchr::memmem::find(&bytes, b"alice").unwrap();
    bytes[label] = b'A';
    let error = read(bytes).unwrap_err();
    assert!(error.contains("checksum"), "{error}");
}

#[test]
fn a_dictionary_offset_of_zero_stands_for_none() {
    let mut bytes = loops(&["a".into()], WriterProperties::builder());
    let whole = bytes::Bytes::from(bytes.clone());
    let metadata = ParquetMetaDataReader::new()
        .parse_and_finish(&whole)
        .unwrap();

    let mut group = metadata.row_group(0).clone();
    for chunk in group.columns_mut() {
        let builder = chunk.clone().into_builder();
        *chunk = builder.set_dictionary_page_offset(Some(0)).build().unwrap();
    }
    // A reader goes by the last footer.
    let metadata = metadata.into_builder().set_row_groups(vec![group]).build();
    ParquetMetaDataWriter::new(&mut bytes, &metadata)
        .finish()
        .unwrap();
    assert_eq!(read(bytes).unwrap(), "a>a:1");
}

#[test]
fn a_structs_field_is_chosen_by_its_path_and_never_guessed() {
    let reader = EdgeReader {
        skip_bad_rows: true,
        ..reader_with_columns("source=trip.from,target=trip.to.id")
    };
    for name in ["nested-coded", "nested-plain"] {
        let bytes = parquet_sample(name);
        assert_eq!(read_with(&reader, &bytes).unwrap(), "a>b:1 a>b:1");
        assert!(read(bytes).unwrap_err().contains("\"trip.to.id\""));
    }
}

#[test]
fn a_whole_number_is_one_label_of_any_type_and_nan_is_missing() {
    let numbers = parquet_sample("numbers");
    for column in ["half", "float", "double", "decimal"] {
        let mut reader = reader_with_columns(&format!("target={column}"));
        let error = read_with(&reader, &numbers).unwrap_err();
        assert!(error.contains("line 4: a label is empty"), "{error}");

        reader.skip_bad_rows = true;
        assert_eq!(read_with(&reader, &numbers).unwrap(), "a>8:1 a>0:1 a>2.5:1");
        reader.conditions = format!("{column}=8.0|0").parse().unwrap();
        assert_eq!(read_with(&reader, &numbers).unwrap(), "a>8:1 a>0:1");
    }
}
