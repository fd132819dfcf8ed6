//! What a read tells its user, with each thing said once.

/// In the order in which they were first given.
#[derive(Default)]
pub(crate) struct Notes(Vec<Note>);

struct Note {
    /// The same for two notes that would only differ in the row that they name.
    topic: String,
    text: String,
}

impl Notes {
    pub fn add(&mut self, topic: String, text: String) {
        if self.0.iter().all(|note| note.topic != topic) {
            self.0.push(Note { topic, text });
        }
    }

    pub fn append(&mut self, later: Self) {
        for Note { topic, text } in later.0 {
            self.add(topic, text);
        }
    }

    pub fn into_texts(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|note| note.text)
    }
}
