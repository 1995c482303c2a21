//! The results of deterministic tasks, kept from run to run.

/// It must give back only what this build has put there, and undamaged. A key is a digest of all that a task reads.
pub trait Memo: Send + Sync {
    fn get(&self, key: u128) -> Option<Vec<u8>>;

    fn put(&self, key: u128, bytes: &[u8]);
}
