//! Spreads the work of loading zones over the cores.

use std::sync::{Mutex, mpsc};

/// One thread makes the items, and cannot keep more than this many busy.
const MAX_THREADS: usize = 16;

/// Maps the items on other threads, while this one is still making the later ones. It keeps their order.
pub(crate) fn map_in_parallel<T: Send, U: Send>(
    items: impl Iterator<Item = T>,
    map: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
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
            if threads.len() < cores.min(MAX_THREADS) {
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
