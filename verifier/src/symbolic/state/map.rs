//! A persistent map from registers, so that a state costs what changes in it and not what it holds.
//!
//! The map is a radix tree, and a copy shares all its subtrees until it is written to. Copying is
//! free, and comparing two maps with a common ancestor skips the subtrees that they still share.

use std::sync::Arc;

use crate::symbolic::code::Reg;

/// How many bits of a register's number each level of the tree tells apart.
const BITS: u32 = 3;
const WIDTH: usize = 1 << BITS;

#[derive(Clone)]
pub(crate) struct RegMap<V> {
    root: Tree<V>,
    /// How many levels of branches are above each leaf. It is at most ten.
    height: u32,
    len: usize,
}

#[derive(Clone, Default)]
enum Tree<V> {
    #[default]
    Empty,
    Leaf(Arc<[Option<V>; WIDTH]>),
    Branch(Arc<[Tree<V>; WIDTH]>),
}

impl<V> Default for RegMap<V> {
    fn default() -> Self {
        RegMap { root: Tree::Empty, height: 0, len: 0 }
    }
}

impl<V: Copy + Eq> RegMap<V> {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn get(&self, register: Reg) -> Option<&V> {
        let mut tree = Some(&self.root).filter(|_| self.has_room_for(register))?;
        for height in (0..=self.height).rev() {
            match tree {
                Tree::Empty => break,
                Tree::Leaf(values) => return values[digit(register, height)].as_ref(),
                Tree::Branch(trees) => tree = &trees[digit(register, height)],
            }
        }
        None
    }

    pub(crate) fn insert(&mut self, register: Reg, value: V) {
        self.set(register, Some(value));
    }

    /// Inserts or removes. If that changes nothing, the map goes on sharing what it did.
    pub(crate) fn set(&mut self, register: Reg, value: Option<V>) {
        let old = self.get(register).copied();
        if old != value {
            while !self.has_room_for(register) {
                self.grow();
            }
            self.root.set(self.height, register, value);
            self.len = self.len + usize::from(value.is_some()) - usize::from(old.is_some());
        }
    }

    /// Every entry, in order.
    pub(crate) fn entries(&self) -> Vec<(Reg, V)> {
        self.changes_from(&RegMap::default())
    }

    /// The entries that `other` lacks or has with another value, in order.
    pub(crate) fn changes_from(&self, other: &Self) -> Vec<(Reg, V)> {
        let [mine, theirs] = [self, other].map(|map| {
            let mut map = map.clone();
            (map.height..self.height.max(other.height)).for_each(|_| map.grow());
            map.root
        });
        let mut changes = Vec::new();
        mine.add_changes(&theirs, 0, &mut changes);
        changes
    }

    /// The registers that `other` has and this map lacks, in order.
    pub(crate) fn dropped_from(&self, other: &Self) -> impl Iterator<Item = Reg> {
        let changed = other.changes_from(self).into_iter().map(|(register, _)| register);
        changed.filter(|&register| self.get(register).is_none())
    }

    fn has_room_for(&self, register: Reg) -> bool {
        register.as_bits() >> (BITS * self.height) >> BITS == 0
    }

    fn grow(&mut self) {
        self.height += 1;
        if !matches!(self.root, Tree::Empty) {
            let mut trees = [const { Tree::Empty }; WIDTH];
            trees[0] = std::mem::take(&mut self.root);
            self.root = Tree::Branch(Arc::new(trees));
        }
    }
}

impl<V: Copy + Eq> Tree<V> {
    fn set(&mut self, height: u32, register: Reg, value: Option<V>) {
        let at = digit(register, height);
        let is_empty = match self {
            Tree::Empty => {
                *self = match height {
                    0 => Tree::Leaf(Arc::new([None; WIDTH])),
                    _ => Tree::Branch(Arc::new([const { Tree::Empty }; WIDTH])),
                };
                return self.set(height, register, value);
            }
            Tree::Leaf(values) => {
                Arc::make_mut(values)[at] = value;
                value.is_none() && values.iter().all(Option::is_none)
            }
            Tree::Branch(trees) => {
                Arc::make_mut(trees)[at].set(height - 1, register, value);
                value.is_none() && trees.iter().all(|tree| matches!(tree, Tree::Empty))
            }
        };
        if is_empty {
            *self = Tree::Empty;
        }
    }

    /// `other` has the same height, and `prefix` has the digits that lead to both.
    fn add_changes(&self, other: &Self, prefix: u32, changes: &mut Vec<(Reg, V)>) {
        let numbers = (0..WIDTH as u32).map(|digit| prefix << BITS | digit).enumerate();
        match (self, other) {
            (Tree::Empty, _) => {}
            (Tree::Leaf(mine), Tree::Leaf(theirs)) if Arc::ptr_eq(mine, theirs) => {}
            (Tree::Branch(mine), Tree::Branch(theirs)) if Arc::ptr_eq(mine, theirs) => {}
            (Tree::Leaf(mine), _) => {
                for (at, number) in numbers {
                    if let Some(value) = mine[at]
                        && !matches!(other, Tree::Leaf(theirs) if theirs[at] == mine[at])
                    {
                        changes.push((Reg::from_bits(number), value));
                    }
                }
            }
            (Tree::Branch(mine), _) => {
                for (at, number) in numbers {
                    match other {
                        Tree::Branch(theirs) => mine[at].add_changes(&theirs[at], number, changes),
                        _ => mine[at].add_changes(&Tree::Empty, number, changes),
                    }
                }
            }
        }
    }
}

fn digit(register: Reg, height: u32) -> usize {
    (register.as_bits() >> (BITS * height)) as usize % WIDTH
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::{Reg, RegMap};

    #[test]
    fn maps_with_common_ancestors_behave_as_separate_maps() {
        let mut rng = fastrand::Rng::with_seed(0);
        let mut versions = vec![(RegMap::default(), BTreeMap::new())];
        for _ in 0..2000 {
            let (mut map, mut model) = versions[rng.usize(..versions.len())].clone();
            for _ in 0..rng.usize(..12) {
                let limit = [8, 8, 20, 20, 70, 5000, u32::MAX][rng.usize(..7)];
                let register = Reg::from_bits(limit - rng.u32(..=limit.min(70)));
                let value = rng.u8(..3).checked_sub(1);
                assert_eq!(map.get(register), model.get(&register));
                map.set(register, value);
                model.remove(&register);
                model.extend(value.map(|value| (register, value)));
            }
            let (other, other_model) = &versions[rng.usize(..versions.len())];
            let mut changes = Vec::from_iter(model.clone());
            assert_eq!((map.len(), &map.entries()), (model.len(), &changes));
            changes.retain(|(register, value)| other_model.get(register) != Some(value));
            assert_eq!(map.changes_from(other), changes);
            let dropped = other_model.keys().filter(|register| !model.contains_key(register));
            assert!(map.dropped_from(other).eq(dropped.copied()));
            versions.push((map, model));
        }
    }
}
