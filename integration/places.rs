//! Coordinates, cells, zones and GeoJSON, from the command line. `python/test_places.py` holds them
//! to other people's tools.

use rdkafka::producer::{BaseRecord, Producer};
use serde_json::{Value, json};

use crate::support::{Process, Topics};
use crate::{Folder, NEARLY_EXACT, THREE_DAYS, expected, totals, totals_of_csv};

const COORDINATES: &str = "source_lat,source_lon,target_lat,target_lon";
/// From the zone `west` to `east`, and from `east` to no zone.
const TRIPS: &str = "52.5123,13.1234,52.5234,13.6345,70\n52.5234,13.6345,48.8765,2.3456,30\n";

fn zones_with(members: Value) -> String {
    let zone = |name: &str, code: u32, west: f64| {
        let ring = [
            [west, 52.0],
            [west + 0.5, 52.0],
            [west + 0.5, 53.0],
            [west, 53.0],
            [west, 52.0],
        ];
        json!({ "type": "Feature", "properties": { "name": name, "code": code, "city": "Berlin" },
                "geometry": { "type": "Polygon", "coordinates": [ring] } })
    };
    let mut file = json!({ "type": "FeatureCollection", "features": [zone("west", 1, 13.0), zone("east", 2, 13.5)] });
    for (name, value) in members.as_object().unwrap() {
        file[name] = value.clone();
    }
    file.to_string()
}

fn release(folder: &Folder, trips: &str, flags: &str) -> Process {
    let trips = folder.write("trips", trips);
    let flags = flags.replace(
        "ZONES",
        &format!(
            "--zones {}",
            folder.write("zones.geojson", &zones_with(json!({})))
        ),
    );
    Process::start(&format!(
        "release {trips} {NEARLY_EXACT} --directed {flags}"
    ))
}

#[test]
fn coordinates_are_found_under_their_usual_names_or_where_columns_says() {
    let folder = Folder::new();
    let by_position =
        "--no-header --columns source_lat=1,source_lon=2,target_lat=3,target_lon=4,weight=5";
    let json = r#"{"start_station_name": "Zoo", "start_lat": 52.5123, "start_lng": "13.1234", "end_lat": 52.5, "end_lng": 13.6, "weight": 70}
        {"source": "east", "target": "no such zone", "weight": 30}"#;
    for (trips, flags) in [
        (format!("{COORDINATES},weight\n{TRIPS}"), ""),
        (
            format!(
                "pickup_latitude,pickup_longitude,dropoff_latitude,dropoff_longitude,count\n{TRIPS}"
            ),
            "",
        ),
        (
            format!(
                "Start Station Latitude;Start Station Longitude;End Station Latitude;End Station Longitude;weight\n{}",
                TRIPS.replace(',', ";").replace('.', ",")
            ),
            "",
        ),
        (
            format!(
                "from,to,start_lat,start_lng,end_lat,end_lng,weight\n{}",
                TRIPS
                    .lines()
                    .map(|row| format!("Zoo,,{row}\n"))
                    .collect::<String>()
            ),
            "",
        ),
        (
            format!("a,b,c,d,weight\n{TRIPS}"),
            "--columns source_lat=a,source_lon=b,target_lat=c,target_lon=d",
        ),
        (TRIPS.into(), by_position),
        (
            "PULocationID,DOLocationID,weight\nwest,east,70\neast,264,30\n".into(),
            "",
        ),
        (json.into(), ""),
    ] {
        let table = release(&folder, &trips, &format!("ZONES {flags}")).succeeds();
        assert_eq!(
            totals_of_csv(&table),
            expected([("east-outside", 30), ("west-east", 70)]),
            "{trips}"
        );
    }
}

#[test]
fn a_bad_place_makes_a_bad_row_and_is_never_quoted() {
    let folder = Folder::new();
    for (row, cause) in [
        (",13.1234,52.5,13.6", "missing"),
        ("north,13.1234,52.5,13.6", "not a number"),
        ("NaN,13.1234,52.5,13.6", "not a number"),
        ("52.5123,13.1234,0,0.0", "(0, 0)"),
        ("-122.1234,37.7,52.5,13.6", "look swapped"),
        ("5821234,391234,52.5,13.6", "not those of a projection"),
        ("52.5123,inf,52.5,13.6", "out of range"),
    ] {
        let trips = format!("{COORDINATES},weight\n{TRIPS}{row},5\n");
        for places in ["ZONES", "--cells 7"] {
            let mut stopped = release(&folder, &trips, places);
            assert_eq!(stopped.exit_code(), 1);
            let said = stopped.stderr();
            assert!(
                said.contains("line 4") && said.contains(cause) && !said.contains("1234"),
                "{said}"
            );
            let table = release(&folder, &trips, &format!("{places} --skip-bad-rows")).succeeds();
            assert_eq!(totals_of_csv(&table).values().sum::<i64>(), 100);
        }
    }
    release(
        &folder,
        "source,target\n\"52.5,13.1\",\"52.5,13.6\"\n",
        "--cells 7",
    )
    .fails(1, "no H3 cell");
}

/// The coordinates of plain lines are read ahead of their rows.
#[test]
fn each_row_keeps_its_own_places_among_rows_that_are_left_out() {
    let header = format!("{COORDINATES},weight,mode\n");
    let rows = [
        "52.5,13.1,52.5,13.6,1,bike\n",
        "52.5,13.6,52.5,13.6,2,car\n",
        "52.5,13.6,52.5,13.1,3,bike\n",
        "52.5,13.1,0,0,4,bike\n",
        "52.5,13.6,48.8,2.3,5,bike\n",
    ];
    let part = header + &rows.concat().repeat(1000);
    let flags = "ZONES --where mode=bike --skip-bad-rows";
    let table = release(&Folder::new(), &part.repeat(3), flags).succeeds();
    assert_eq!(
        totals_of_csv(&table),
        expected([
            ("east-outside", 15_000),
            ("east-west", 9000),
            ("west-east", 3000)
        ])
    );
}

/// Its features are read in parts, on several threads.
#[test]
fn the_first_fault_of_a_long_file_of_zones_is_named() {
    let folder = Folder::new();
    let trips = format!("{COORDINATES},weight\n{TRIPS}");
    let with_zones = |zones: String| {
        let zones = folder.write("other.geojson", &zones);
        release(&folder, &trips, &format!("--zones {zones}"))
    };
    let mut file: Value = serde_json::from_str(&zones_with(json!({}))).unwrap();
    file["features"] = vec![file["features"][0].clone(); 100].into();

    for position in [40, 90] {
        file["features"][position]["geometry"]["type"] = "Point".into();
    }
    with_zones(file.to_string()).fails(1, "feature 41: it is a \"Point\"");
    file["features"][70] = 7.into();
    with_zones(file.to_string()).fails(1, "not GeoJSON");
}

#[test]
fn places_that_look_wrong_are_named_in_private() {
    let folder = Folder::new();
    let said = |rows: &str, places| {
        release(&folder, &format!("{COORDINATES},weight\n{rows}"), places).log()
    };
    let right = said(TRIPS, "ZONES");
    assert!(right.contains("1 of 4 points are in no zone") && !right.contains("most points"));
    assert!(said("13.1,52.5,13.6,52.5,9\n", "ZONES").contains("look swapped"));
    assert!(said("48.8,2.3,48.9,2.4,9\n", "ZONES").contains("most points are in no zone"));
    assert!(said("-73.9,40.7,-74.0,40.6,9\n", "--cells 8").contains("look swapped"));
    assert!(!said("40.7,-73.9,40.6,-74.0,9\n", "--cells 8").contains("look swapped"));
}

#[test]
fn wrong_zones_and_settings_are_refused_by_name() {
    let folder = Folder::new();
    let trips = format!("{COORDINATES},weight\n{TRIPS}");
    let in_system = |name: &str| {
        zones_with(json!({ "crs": { "type": "name", "properties": { "name": name } } }))
    };
    let plain = zones_with(json!({}));
    for (zones, flags, cause) in [
        (
            in_system("urn:ogc:def:crs:EPSG::2263"),
            "",
            "in urn:ogc:def:crs:EPSG::2263",
        ),
        (
            plain.replace("52.0", "5820000.0"),
            "",
            "in a projection that the file does not name",
        ),
        (
            plain.replace("\"west\"", "\"outside\""),
            "",
            "feature 1: it is named \"outside\"",
        ),
        (
            plain.replace("\"name\"", "\"title\""),
            "",
            "the properties are [\"city\", \"code\", \"title\"]",
        ),
        (
            plain.replace("Polygon", "LineString"),
            "",
            "must be a polygon",
        ),
        (
            plain.replace("FeatureCollection", "Topology"),
            "",
            "\"Topology\"",
        ),
        (plain[..200].into(), "", "not GeoJSON"),
        (
            plain.clone(),
            "--levels borough",
            "no zone has the property \"borough\"",
        ),
        (plain.clone(), "--cells 8", "cells or zones, and not both"),
        (plain.clone(), "--bipartite", "bipartite does not go with"),
    ] {
        let mut run = release(
            &folder,
            &trips,
            &format!("--zones {} {flags}", folder.write("other.geojson", &zones)),
        );
        assert!(
            run.exit_code() != 0 && run.stderr().contains(cause),
            "{cause}"
        );
    }
    let in_degrees = folder.write("other.geojson", &in_system("urn:ogc:def:crs:OGC:1.3:CRS84"));
    let by_code = release(
        &folder,
        &trips,
        &format!("--zones {in_degrees} --zone-property code"),
    )
    .succeeds();
    assert_eq!(
        totals_of_csv(&by_code),
        expected([("1-2", 70), ("2-outside", 30)])
    );

    release(&folder, &trips, "").fails(1, "give --cells N or --zones FILE");
    release(&folder, &trips, "--columns source_lat=1").fails(2, "need --cells or --zones");
    release(&folder, &trips, "--cells 16").fails(2, "from 0 to 15");
    release(&folder, &trips, "--cells 8 --levels 8").fails(2, "coarser resolution");
    release(&folder, &trips, "--cells 8 --levels 6 --delta 0").fails(2, "needs a delta above 0");
    release(
        &folder,
        "source_lat,source_lon,target\n1,2,a\n",
        "--cells 8 --columns source_lat=source_lat",
    )
    .fails(1, "no target_lat column");
    release(&folder, "source,target\na,b\n", "--format geojson").fails(2, "GeoJSON needs places");
}

#[test]
fn a_flow_that_is_too_light_between_cells_counts_between_coarser_ones() {
    let folder = Folder::new();
    let mut trips = format!("{COORDINATES}\n");
    for trip in 0..3000 {
        let offset = |stride: u32| f64::from(trip * stride % 997) / 5e4;
        trips += &format!(
            "{},{},{},{}\n",
            52.5 + offset(1),
            13.4 + offset(31),
            48.85 + offset(7),
            2.35 + offset(101)
        );
    }
    let trips = folder.write("trips.csv", &trips);
    let saved = folder.path("cells.jsonl");
    Process::start(&format!(
        "release {trips} --epsilon 1 --directed --cells 12 --levels 9,2 -o {saved}"
    ))
    .succeeds();

    let query = |flags: &str| Process::start(&format!("query {saved} --json {flags}")).json();
    assert_eq!(query("--top 1")["heaviest"], json!([]));
    let pair = &query("--level 2")["heaviest"][0];
    assert_eq!(
        [&pair["source"], &pair["target"]],
        ["821f1ffffffffff", "821fb7fffffffff"]
    );
    for flags in [
        "--cut 821f1ffffffffff",
        "--cut 821f1ffffffffff --to 821fb7fffffffff",
    ] {
        let answer = query(flags);
        assert!((answer["cut"]["weight"].as_f64().unwrap() - 3000.0).abs() < 150.0);
        assert_eq!(answer["unknown_labels"], Value::Null);
    }
    assert!(
        query("--cut 821f1ffffffffff --to 821fb7fffffffff")["cut"]["high"]
            .as_f64()
            .unwrap()
            < 3200.0
    );
}

#[test]
fn geojson_has_what_a_table_has_and_is_read_back() {
    let folder = Folder::new();
    let trips = folder.write(
        "trips.csv",
        "source,target,weight,time,feature,minutes\n\
        a,b,100,2014-03-03,bus,12\na,a,40,2014-04-01,bus,30\na,nowhere,20,2014-04-01,tram,5\n",
    );
    let positions = folder.write(
        "stops.txt",
        "stop_id,stop_lat,stop_lon\na,1,2\nb,3,4\nb,5,6\nc,,\n",
    );
    let saved = folder.path("months.geojson");
    let flags = "--every 1mo --per-round --emit all --by feature --measure minutes=0..60";
    let said = Process::start(&format!(
        "replay {trips} {NEARLY_EXACT} {flags} --positions {positions} -o {saved}"
    ))
    .log();
    assert!(
        said.contains("the last row gives the position")
            && said.contains("no place is known for \"nowhere\"")
    );

    let map: Value = serde_json::from_str(&std::fs::read_to_string(&saved).unwrap()).unwrap();
    assert_eq!(map["hushgraph"]["epsilon"], 10000.0);
    let features = map["features"].as_array().unwrap();
    let flow_to = |target: &str| {
        features
            .iter()
            .find(|feature| feature["properties"]["target"] == target)
            .unwrap()
    };
    assert_eq!(
        flow_to("b")["geometry"],
        json!({ "type": "LineString", "coordinates": [[2.0, 1.0], [6.0, 5.0]] })
    );
    assert_eq!(
        flow_to("b")["properties"]["period_start"],
        "2014-03-01T00:00:00+00:00"
    );
    assert_eq!(flow_to("nowhere")["geometry"], Value::Null);

    let answer = Process::start(&format!(
        "query {saved} --json --round 1 --category bus --edge a,b"
    ))
    .json();
    assert_eq!(
        answer["edges"][0]["measures"]["minutes"]["mean"]
            .as_f64()
            .unwrap()
            .round(),
        12.0
    );

    // Other programs save it again with its keys sorted.
    let sorted = folder.write("sorted.geojson", &format!("{map:#}"));
    assert_eq!(
        Process::start(&format!(
            "query {sorted} --json --round 1 --category bus --edge a,b"
        ))
        .json(),
        answer
    );
}

#[test]
fn the_daemon_keeps_to_its_zones_and_stores_no_coordinate() {
    let folder = Folder::new();
    let topics = Topics::new("zones", 1);
    let trip = |lat: Value| {
        json!({ "from": { "lat": lat, "lon": 13.1234 }, "to": { "lat": 52.5234, "lon": 13.6345 },
        "weight": 5, "time": "2020-01-01" })
        .to_string()
        .into_bytes()
    };
    topics.send([
        trip(json!(52.5123)),
        trip(json!(52.5123)),
        trip(Value::Null),
        trip(json!(152.5123)),
    ]);
    let fields = "source_lat=from.lat,source_lon=from.lon,target_lat=to.lat,target_lon=to.lon";
    let with = |zones: &str| {
        let zones = folder.write("zones.geojson", zones);
        topics.daemon(&format!("{NEARLY_EXACT} {THREE_DAYS} --log-level debug --fields {fields} --zones {zones} --levels city"))
    };
    let log = with(&zones_with(json!({}))).log();

    assert_eq!(
        totals(&topics.whole_rounds()[2]),
        expected([("east-west", 10)])
    );
    assert_eq!(topics.read("rejects", "read_committed").len(), 2);
    assert!(log.contains("bad_place") && !log.contains("52.5") && !log.contains("13.1234"));
    for record in ["state", "releases"]
        .into_iter()
        .flat_map(|role| topics.read(role, "read_uncommitted"))
    {
        for coordinate in [52.5123_f64, 13.1234] {
            for bytes in [
                coordinate.to_string().into_bytes(),
                coordinate.to_le_bytes().into(),
            ] {
                assert!(
                    !record
                        .value
                        .windows(bytes.len())
                        .any(|window| window == bytes)
                );
            }
        }
    }
    with(&zones_with(json!({ "name": "the same zones" }))).succeeds();
    with(&zones_with(json!({})).replace("53.0", "53.1")).fails(2, "zones is 2 zones with digest");
}

#[test]
fn a_known_edge_is_whole_however_its_coordinates_are_keyed() {
    let folder = Folder::new();
    let topics = Topics::new("keyed-trips", 3);
    let trip = r#"{"source_lat": 52.5, "source_lon": 13.1, "target_lat": 52.5, "target_lon": 13.6, "time": "2020-01-01"}"#;
    let producer = topics.producer();
    let input = topics.name("input");
    for partition in 0..3 {
        let record = BaseRecord::to(&input)
            .key(&b"trip"[..])
            .payload(trip.as_bytes());
        Topics::enqueue(&producer, record.partition(partition));
    }
    producer.flush(None).unwrap();

    let zones = folder.write("zones.geojson", &zones_with(json!({})));
    let known = folder.write("known.csv", "source,target\nwest,east\n");
    topics
        .daemon(&format!(
            "{NEARLY_EXACT} {THREE_DAYS} --shards 3 --delta 0 --zones {zones} --known-edges {known}"
        ))
        .succeeds();
    assert_eq!(
        totals(&topics.whole_rounds()[2]),
        expected([("east-west", 3)])
    );
}

#[test]
fn no_category_hides_a_label_in_geojson() {
    Process::start("release - --epsilon 1 --cells 8 --by vertex --format geojson")
        .fails(2, "keeps labels in");
}
