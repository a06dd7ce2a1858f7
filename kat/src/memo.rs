//! Memoised recursion on a heap-allocated stack, so that depth costs no call stack.

use std::hash::Hash;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::limits::{Bounded, Budget, Limit};

/// The values of a recursive function that have been needed so far.
pub(crate) struct Memo<K, V>(FxHashMap<K, V>);

/// Why a value cannot be computed yet.
pub(crate) enum Pause<K> {
    Needs(K),
    Limit(Limit),
}

impl<K> From<Limit> for Pause<K> {
    fn from(limit: Limit) -> Self {
        Pause::Limit(limit)
    }
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo(FxHashMap::default())
    }
}

impl<K: Copy + Eq + Hash, V: Clone> Memo<K, V> {
    /// Stands for a recursive call, inside the `body` of [`Memo::compute`].
    pub(crate) fn need(&self, key: K) -> Result<V, Pause<K>> {
        self.0.get(&key).cloned().ok_or(Pause::Needs(key))
    }

    /// The value of `root`.
    ///
    /// `body` is run again once what it [needs](Memo::need) is known; its last argument is where it
    /// can note how far it had come. What it needs must be smaller than its key.
    pub(crate) fn compute<Progress: Default>(
        &mut self,
        root: K,
        budget: &Budget,
        mut body: impl FnMut(&Self, K, &mut Progress) -> Result<V, Pause<K>>,
    ) -> Bounded<V> {
        if let Some(value) = self.0.get(&root) {
            return Ok(value.clone());
        }
        let (mut current, mut callers) = ((root, Progress::default()), SmallVec::<[_; 8]>::new());
        loop {
            budget.spend(1)?;
            match body(self, current.0, &mut current.1) {
                Ok(value) => {
                    budget.keep(3 * size_of::<(K, V)>())?;
                    self.0.insert(current.0, value.clone());
                    match callers.pop() {
                        Some(caller) => current = caller,
                        None => return Ok(value),
                    }
                }
                Err(Pause::Needs(key)) => {
                    callers.push(std::mem::replace(&mut current, (key, Progress::default())));
                }
                Err(Pause::Limit(limit)) => return Err(limit),
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (K, &V)> {
        self.0.iter().map(|(key, value)| (*key, value))
    }
}
