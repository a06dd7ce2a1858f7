//! Numbers distinct values in the order in which they first appear.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// Like an `IndexSet`, in half the memory: it keeps no hashes, and its indices have 32 bits. On a
/// goal that takes a millisecond, fresh pages cost as much as the work does.
#[derive(Clone, Debug)]
pub(crate) struct Interner<T> {
    values: Vec<T>,
    numbers: HashTable<u32>,
}

impl<T: Hash + Eq> Interner<T> {
    pub(crate) fn starting_with(values: impl IntoIterator<Item = T>) -> Self {
        let mut interner = Interner { values: Vec::new(), numbers: HashTable::new() };
        values.into_iter().for_each(|value| _ = interner.intern(value));
        interner
    }

    /// The number of `value`, which is the next unused one if it is new.
    #[inline]
    pub(crate) fn intern(&mut self, value: T) -> usize {
        let hash = FxBuildHasher.hash_one(&value);
        let Interner { values, numbers } = self;
        if let Some(&number) = numbers.find(hash, |&number| values[number as usize] == value) {
            return number as usize;
        }
        let rehash = |&number: &u32| FxBuildHasher.hash_one(&values[number as usize]);
        numbers.insert_unique(hash, values.len() as u32, rehash);
        values.push(value);
        values.len() - 1
    }

    pub(crate) fn find<Q: Hash + Eq + ?Sized>(&self, value: &Q) -> Option<usize>
    where
        T: Borrow<Q>,
    {
        let same = |&number: &u32| self[number as usize].borrow() == value;
        self.numbers.find(FxBuildHasher.hash_one(value), same).map(|&number| number as usize)
    }

    pub(crate) fn reserve(&mut self, more: usize) {
        let Interner { values, numbers } = self;
        numbers.reserve(more, |&number| FxBuildHasher.hash_one(&values[number as usize]));
        values.reserve(more);
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }
}

impl<T> std::ops::Index<usize> for Interner<T> {
    type Output = T;

    fn index(&self, number: usize) -> &T {
        &self.values[number]
    }
}
