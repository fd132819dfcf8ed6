//! A list in parts, which grows without being copied, and is freed as it is consumed.

const PART_ITEMS: usize = 1 << 16;

pub(crate) struct LongList<T> {
    /// None is empty, and all but the last are full.
    parts: Vec<Vec<T>>,
}

impl<T> Default for LongList<T> {
    fn default() -> Self {
        Self { parts: Vec::new() }
    }
}

impl<T: Copy> LongList<T> {
    #[inline]
    pub fn push(&mut self, item: T) {
        match self.parts.last_mut() {
            Some(part) if part.len() < PART_ITEMS => part.push(item),
            _ => self.parts.push(vec![item]),
        }
    }

    pub fn len(&self) -> usize {
        self.parts
            .last()
            .map_or(0, |last| (self.parts.len() - 1) * PART_ITEMS + last.len())
    }

    pub fn get(&self, position: usize) -> &T {
        &self.parts[position / PART_ITEMS][position % PART_ITEMS]
    }

    pub fn get_mut(&mut self, position: usize) -> &mut T {
        &mut self.parts[position / PART_ITEMS][position % PART_ITEMS]
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.parts.iter().flatten()
    }

    pub fn into_items(self) -> impl Iterator<Item = T> {
        self.parts.into_iter().flatten()
    }

    /// Lets `rearrange` have all the items in one slice. That takes their memory twice.
    pub fn rearrange(&mut self, rearrange: impl FnOnce(&mut [T])) {
        let mut whole = Vec::with_capacity(self.len());
        whole.extend(std::mem::take(self).into_items());
        rearrange(&mut whole);
        self.parts = whole.chunks(PART_ITEMS).map(Vec::from).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_its_items_in_order_across_parts() {
        let count = 2 * PART_ITEMS + 5;
        let mut list = LongList::default();
        for item in (0..count).rev() {
            list.push(item);
        }
        assert!(list.iter().copied().eq((0..count).rev()));

        list.rearrange(<[usize]>::sort);
        list.push(count);
        assert_eq!(list.len(), count + 1);
        assert!(list.into_items().eq(0..=count));
    }
}
