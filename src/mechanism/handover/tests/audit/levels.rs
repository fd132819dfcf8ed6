//! The same measures for levels, whose pairs are watched if they are of cells or many.

use h3o::{CellIndex, Resolution};

use super::attributes::{Run, assert_independent};
use super::{
    Fault, HEAVY, double_counter, double_delta, double_watch, laplace_loss, no_fault, privacy,
};
use crate::graph::Event;
use crate::message::Encoding;
use crate::privacy::{Level, Privacy};
use crate::testing::{large_level, level_of};

/// Cells of resolution 9, no two of which share a cell of resolution 7 or 6.
fn far_cells() -> impl Iterator<Item = String> {
    let coarse = CellIndex::base_cells().flat_map(|base| base.children(Resolution::Six));
    coarse.map(|cell| cell.center_child(Resolution::Nine).unwrap().to_string())
}

fn of_cells() -> Privacy {
    Privacy {
        levels: vec![
            Level::of_cells(9, 7).unwrap(),
            Level::of_cells(9, 6).unwrap(),
        ],
        ..privacy()
    }
}

fn push_far_edges(run: &mut Run, count: usize, weight: f64) {
    let cells: Vec<_> = far_cells().take(2 * count).collect();
    for ends in cells.chunks(2) {
        run.push(Event::new(&ends[0], &ends[1]).weight(weight));
    }
}

/// The noise in the openings of an edge, its ends and its pair at each level.
fn noise_of_cells(fault: Fault) -> [Vec<f64>; 5] {
    let mut run = Run::new(of_cells(), fault);
    push_far_edges(&mut run, 60_000, HEAVY);
    let release = run.release();
    let vertices = release.vertices().iter();
    let of_level = |level: usize| {
        release.pairs()[level]
            .edges
            .iter()
            .map(|pair| pair.weight)
            .collect()
    };
    let weights: [Vec<f64>; 5] = [
        release.edges().iter().map(|edge| edge.weight).collect(),
        vertices
            .clone()
            .filter_map(|vertex| vertex.strength)
            .collect(),
        vertices.filter_map(|vertex| vertex.in_strength).collect(),
        of_level(0),
        of_level(1),
    ];
    weights.map(|weights| weights.iter().map(|weight| weight - HEAVY).collect())
}

#[test]
fn watched_levels_split_the_share_of_groups() {
    let losses = noise_of_cells(no_fault).map(|noise| laplace_loss(&noise));
    for (loss, share) in losses.into_iter().zip([0.4, 0.2, 0.2, 0.1, 0.1]) {
        assert!((loss / share - 1.0).abs() < 0.025, "{losses:?}");
    }

    // This noise is rounded too coarsely for `laplace_loss`.
    let [.., halved] = noise_of_cells(|all| double_watch(&mut all.group_pairs[1]));
    let scale = halved.iter().map(|noise| noise.abs()).sum::<f64>() / halved.len() as f64;
    assert!(1.0 / scale > 0.19);
}

/// The noise on each level's pairs, where every level has the same names. The last two are watched.
fn noise_by_level(fault: Fault) -> Vec<Vec<f64>> {
    let rows = |count: usize| {
        (0..count)
            .map(|number| (format!("v{number:03}"), format!("g{number:03}")))
            .collect::<Vec<_>>()
    };
    let level = |name: &str, count| Level::of_table(name, &rows(count)).unwrap();
    let levels = vec![
        level("a", 256),
        level("b", 256),
        level("c", 257),
        level("d", 257),
    ];
    let mut run = Run::new(
        Privacy {
            levels,
            ..privacy()
        },
        fault,
    );
    for (source, _) in &rows(256) {
        for (target, _) in &rows(256) {
            run.push(Event::new(source, target).weight(HEAVY));
        }
    }
    let release = run.release();
    let noise_of = |level: usize| {
        let of_table = release.pairs()[level]
            .edges
            .iter()
            .filter(|pair| !pair.source.is_empty() && !pair.target.is_empty());
        of_table.map(|pair| pair.weight - HEAVY).collect()
    };
    (0..4).map(noise_of).collect()
}

#[test]
fn groups_of_one_name_at_two_levels_share_no_draw() {
    let noise = noise_by_level(no_fault);
    for (level, own) in noise.iter().enumerate() {
        assert_eq!(own.len(), 256 * 256);
        assert!((laplace_loss(own) / 0.05 - 1.0).abs() < 0.025);
        for other in &noise[..level] {
            assert_independent(own, other);
        }
    }
    assert!(laplace_loss(&noise_by_level(|all| double_counter(&mut all.group_pairs[1]))[1]) > 0.09);
}

/// The chance that anything of a lone event ever shows, over all that δ allows it.
fn lone_events_shown(fault: Fault) -> f64 {
    let privacy = Privacy {
        epsilon: 0.1,
        delta: 0.01,
        ..of_cells()
    };
    let allowed = privacy.delta * (-privacy.epsilon).exp();
    let size = 300_000;
    let mut run = Run::new(privacy, fault);
    push_far_edges(&mut run, size, 1.0);

    let cells: Vec<CellIndex> = far_cells()
        .take(2 * size)
        .map(|label| label.parse().unwrap())
        .collect();
    let mut has_shown = vec![false; size];
    for _ in 0..40 {
        let release = run.release();
        let pairs = release.pairs().iter().flat_map(|pairs| &pairs.edges);
        let sources = release.edges().iter().chain(pairs).map(|edge| edge.source);
        for label in sources.chain(release.vertices().iter().map(|vertex| vertex.id)) {
            let cell = label
                .parse::<CellIndex>()
                .unwrap()
                .center_child(Resolution::Nine)
                .unwrap();
            has_shown[cells.binary_search(&cell).unwrap() / 2] = true;
        }
    }
    has_shown.iter().filter(|&&has_shown| has_shown).count() as f64 / size as f64 / allowed
}

#[test]
fn a_lone_event_shows_at_any_level_as_rarely_as_delta_says() {
    let shown = lone_events_shown(no_fault);
    assert!((0.85..1.06).contains(&shown), "{shown}");
    assert!(lone_events_shown(|all| all.group_pairs.iter_mut().for_each(double_delta)) > 1.15);
}

#[test]
fn a_lone_event_in_far_cells_changes_no_byte() {
    let cells: Vec<_> = far_cells().take(4).collect();
    let records = |lone_weight: f64| {
        let mut run = Run::new(
            Privacy {
                delta: 1e-9,
                ..of_cells()
            },
            no_fault,
        );
        // It comes first, so it changes every id.
        if lone_weight > 0.0 {
            run.push(Event::new(&cells[3], &cells[2]).weight(lone_weight));
        }
        run.push(Event::new(&cells[0], &cells[1]).weight(HEAVY));
        [Encoding::Protobuf, Encoding::Json].map(|encoding| run.release().encode(encoding))
    };
    assert_eq!(records(1.0), records(0.0));
    assert_ne!(records(HEAVY), records(0.0));
}

#[test]
fn a_known_edge_counts_for_its_pair_at_a_watched_level() {
    let privacy = Privacy {
        epsilon: 100.0,
        known_edges: vec![("a".into(), "b".into())],
        levels: vec![
            large_level("large", &[("a", "x"), ("b", "y")]),
            level_of("small", &[("a", "p")]),
        ],
        ..privacy()
    };
    let mut run = Run::new(privacy, no_fault);
    run.push(Event::new("a", "b").weight(HEAVY));
    let release = run.release();
    let heavy = |level: usize| {
        let pairs = release.pairs()[level]
            .edges
            .iter()
            .filter(|pair| (pair.weight - HEAVY).abs() < 5.0);
        pairs
            .map(|pair| (pair.source, pair.target))
            .collect::<Vec<_>>()
    };
    assert_eq!([heavy(0), heavy(1)], [[("x", "y")], [("p", "")]]);
    assert_eq!(
        [0, 1].map(|level| release.pairs()[level].edges.len()),
        [1, 4]
    );
}
