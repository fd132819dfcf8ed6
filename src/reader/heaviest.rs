//! Picks the heaviest of any number of items, in bounded memory.

/// The heaviest items, heaviest first; ties keep their order.
pub(crate) fn heaviest<T>(
    items: impl Iterator<Item = T>,
    count: usize,
    weight_of: impl Fn(&T) -> f64,
) -> Vec<T> {
    let mut heaviest = Heaviest::new(count);
    for item in items {
        let weight = weight_of(&item);
        heaviest.offer(item, weight);
    }
    heaviest.finish().collect()
}

/// The heaviest of the items that it has been offered.
pub(crate) struct Heaviest<T> {
    count: usize,
    /// With their weights. There are at most twice `count`.
    kept: Vec<(T, f64)>,
    weight_to_beat: f64,
}

impl<T> Heaviest<T> {
    pub fn new(count: usize) -> Self {
        Self {
            count,
            kept: Vec::new(),
            weight_to_beat: f64::NEG_INFINITY,
        }
    }

    #[inline]
    pub fn offer(&mut self, item: T, weight: f64) {
        if weight > self.weight_to_beat {
            self.keep(item, weight);
        }
    }

    /// Heaviest first; ties keep their order.
    pub fn finish(mut self) -> impl Iterator<Item = T> {
        self.drop_lightest();
        self.kept.into_iter().map(|(item, _)| item)
    }

    fn keep(&mut self, item: T, weight: f64) {
        self.kept.push((item, weight));
        if self.kept.len() > self.count.saturating_mul(2) {
            self.drop_lightest();
            let lightest = self.kept.last();
            self.weight_to_beat = lightest.map_or(f64::INFINITY, |&(_, weight)| weight);
        }
    }

    fn drop_lightest(&mut self) {
        self.kept.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        self.kept.truncate(self.count);
    }
}
