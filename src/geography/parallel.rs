//! Spreads the work of loading a file over the cores.

use std::sync::{Mutex, mpsc};

/// One thread makes the items or sums the events, and cannot keep up with more than this many others.
const MAX_THREADS: usize = 16;

/// How many threads may share that work.
pub(crate) fn threads_of_machine() -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    cores.min(MAX_THREADS)
}

/// Maps the items on other threads, while this one is still making the later ones. It keeps their order.
pub(crate) fn map_in_parallel<T: Send, U: Send>(
    items: impl Iterator<Item = T>,
    map: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    let max_threads = threads_of_machine();
    let (sender, waiting) = mpsc::channel::<(usize, T)>();
    let waiting = Mutex::new(waiting);
    let take = || waiting.lock().expect("taking does not panic").recv().ok();
    let work = || -> Vec<_> {
        let taken = std::iter::from_fn(take);
        taken
            .map(|(position, item)| (position, map(item)))
            .collect()
    };

    let mut mapped: Vec<_> = std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for numbered in items.enumerate() {
            sender.send(numbered).expect("the receiver is kept");
            if threads.len() < max_threads {
                threads.push(scope.spawn(work));
            }
        }
        drop(sender);
        let joined = threads.into_iter().map(|thread| thread.join());
        joined
            .flat_map(|outcome| outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    mapped.sort_unstable_by_key(|&(position, _)| position);
    mapped.into_iter().map(|(_, outcome)| outcome).collect()
}
