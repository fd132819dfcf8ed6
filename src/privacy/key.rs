//! The one place where entropy enters.

use rand::rngs::{StdRng, SysRng};
use rand::{SeedableRng, TryRng};
use zeroize::Zeroizing;

/// The secret from which all of one shard's noise, or one one-off release's, is derived.
///
/// Whoever has it can subtract the noise. It cannot be cloned or printed, and is wiped when
/// dropped.
///
/// ```
/// use hushgraph::{Event, Key, Mechanism, Privacy, PrivateGraph};
///
/// let mut privacy = Privacy::new(1.0);
/// privacy.mechanism = Mechanism::Filter;
/// let directed = false;
/// let mut graph = PrivateGraph::new(privacy, directed)?;
/// graph.add(&Event::new("JFK", "LAX").weight(1000.0))?;
///
/// // The same key gives the same noise. Outside a test, use `Key::generate()`.
/// let first = graph.release(Key::from_bytes([7; 32])).edges()[0].weight;
/// let second = graph.release(Key::from_bytes([7; 32])).edges()[0].weight;
/// assert_eq!(first, second);
/// # Ok::<(), hushgraph::OneOffError>(())
/// ```
pub struct Key(Zeroizing<[u8; 32]>);

impl Key {
    /// A fresh key from the operating system.
    ///
    /// # Panics
    ///
    /// If the operating system has no randomness to give.
    pub fn generate() -> Self {
        let mut bytes = Zeroizing::new([0; 32]);
        SysRng
            .try_fill_bytes(&mut *bytes)
            .expect("the operating system supplies randomness");
        Self(bytes)
    }

    /// A chosen key, for tests. Using one key on two inputs reveals their difference exactly.
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(Zeroizing::new(bytes))
    }

    /// For the same stream alone. It is no `Clone`, so that a user cannot give one key to two.
    pub(crate) fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    /// The secret itself. Only the shard's stored state may hold it.
    pub(crate) fn expose(&self) -> &[u8; 32] {
        &self.0
    }

    /// A name for the stream that this key begins. It says nothing of the key.
    pub(crate) fn ledger_id(&self) -> String {
        let derived = self.derive("hushgraph v1 ledger id");
        blake3::Hash::from_bytes(*derived).to_hex()[..32].into()
    }

    /// An independent key for each purpose. The purposes are part of the stored format.
    pub(super) fn derive(&self, purpose: &str) -> Zeroizing<[u8; 32]> {
        Zeroizing::new(blake3::derive_key(purpose, &*self.0))
    }

    /// The ChaCha stream of a one-off release, which never needs a draw again.
    pub(crate) fn into_stream(self) -> StdRng {
        StdRng::from_seed(*self.derive("hushgraph v1 one-off release"))
    }
}
