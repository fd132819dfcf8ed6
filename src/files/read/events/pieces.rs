//! Reads the pieces of an input on several threads: its files, its row groups or blocks of its lines.
//!
//! Their events arrive in any order. What they find is gathered in theirs, so the notes and the first
//! bad row are those of one thread. Of faults of different kinds, any may be the one reported.

use std::collections::VecDeque;
use std::thread::ScopedJoinHandle;

use anyhow::Result;

use super::collector::EventCollector;
use super::findings::Findings;

/// With more pieces under way than cores, a slow one leaves no core idle.
const PIECES_A_CORE: usize = 2;

/// Says when a file that is read line by line should look for blocks. The first lines are left to one
/// thread, as are some after each line that kept a block short.
#[derive(Default)]
pub(crate) struct BlockSearch {
    last_line: u64,
}

impl BlockSearch {
    const LINES_BETWEEN: u64 = 4096;

    #[inline]
    pub fn is_due(&self, line: u64, collector: &EventCollector<'_>) -> bool {
        collector.readers > 1 && line >= self.last_line + Self::LINES_BETWEEN
    }

    pub fn ended_at(&mut self, line: u64) {
        self.last_line = line;
    }
}

impl EventCollector<'_> {
    /// Calls `read` for each piece, and then `conclude` with what it gave, in the pieces' order.
    pub fn read_pieces<P: Send, T: Send>(
        &mut self,
        pieces: impl Iterator<Item = P>,
        read: impl Fn(P, &mut EventCollector<'_>) -> Result<T> + Sync,
        mut conclude: impl FnMut(T, &mut Self) -> Result<()>,
    ) -> Result<()> {
        let threads = self.readers.min(pieces.size_hint().1.unwrap_or(usize::MAX));
        if threads <= 1 {
            for piece in pieces {
                let outcome = read(piece, self)?;
                conclude(outcome, self)?;
            }
            return Ok(());
        }

        // An error that the visitor finds in an earlier row must come first.
        self.outlet.flush()?;
        let mut finish = |thread: ScopedJoinHandle<'_, Result<(T, Findings)>>, whole: &mut Self| {
            let joined = thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            let concluded = joined.and_then(|(outcome, findings)| {
                whole.absorb(findings);
                conclude(outcome, whole)
            });
            // Only the whole read may stop the others, or an earlier file would fail in this one's place.
            if concluded.is_err() && !whole.is_of_piece {
                whole.outlet.stop_all();
            }
            concluded
        };

        std::thread::scope(|scope| {
            let mut under_way = VecDeque::new();
            for piece in pieces {
                let start = self.for_piece(self.readers / threads);
                let read = &read;
                under_way.push_back(scope.spawn(move || {
                    let mut collector = start();
                    let outcome = read(piece, &mut collector)?;
                    Ok((outcome, collector.into_findings()))
                }));
                if under_way.len() == PIECES_A_CORE * threads {
                    finish(under_way.pop_front().expect("there are some"), self)?;
                }
            }
            under_way
                .into_iter()
                .try_for_each(|thread| finish(thread, self))
        })
    }
}
