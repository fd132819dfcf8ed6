//! The engine inside another program, with no Kafka:
//! `cargo run --example library --no-default-features`.

use std::error::Error;
use std::time::Duration;

use hushgraph::{
    Clock, Engine, Event, Graph, Key, Mechanism, Privacy, Rejection, Snapshot, Stream, Time,
};

fn main() -> Result<(), Box<dyn Error>> {
    let epsilon = 1.0;
    let hourly = Clock::Duration {
        every: Duration::from_secs(3600),
        start: Time::now(),
        end: None,
    };
    let mut privacy = Privacy::new(epsilon);
    privacy.mechanism = Mechanism::Handover;
    let mut stream = Stream::new("calls", privacy, hourly);
    stream.horizon = 24;
    let mut engine = Engine::new(stream, Key::generate())?;

    for hour in 1..=4 {
        push_calls(&mut engine, "Lima", "Oslo", 400)?;
        push_calls(&mut engine, "Oslo", "Osaka", 30)?;
        push_calls(&mut engine, "Lagos", "Lima", 1)?;

        // A real program closes rounds by the wall clock: see `Engine::rounds_ended`.
        engine.close_round();
        let release = engine.release().expect("a round has closed");

        println!("hour {hour}");
        print_edges(&Snapshot::of_shards(&[release])?.graph);
    }
    Ok(())
}

/// Pushes one event for each call.
fn push_calls(engine: &mut Engine, from: &str, to: &str, calls: u32) -> Result<(), Rejection> {
    for _ in 0..calls {
        engine.push(&Event::new(from, to))?;
    }
    Ok(())
}

fn print_edges(graph: &Graph) {
    for edge in graph.edges() {
        let weight = edge.weight.value;
        let stderr = edge.weight.stderr.unwrap_or_default();
        println!(
            "  {} - {}: {weight} ± {stderr:.0}",
            edge.source, edge.target
        );
    }
}
