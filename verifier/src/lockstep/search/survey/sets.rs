//! Sets of registers as hash-consed radix trees.
//!
//! The live sets of neighbouring blocks may have thousands of members and differ in a few. Equal
//! subtrees are one node here, so a set takes time and memory only for what is new in it.

use cranelift_entity::EntityRef;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::symbolic::code::Reg;

const WIDTH: usize = 8;
const WORD: usize = u32::BITS as usize;

/// The number of a node of [`Sets`]. The default is the empty set.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Set(u32);

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Node {
    /// The numbers of its subtrees or, at height 0, a bit for each register.
    parts: [u32; WIDTH],
    len: usize,
}

pub(super) struct Sets {
    nodes: IndexSet<Node, FxBuildHasher>,
    unions: FxHashMap<(u32, Set, Set), Set>,
    /// The height of every whole set.
    height: u32,
    /// How many nodes have been worked out, new or not.
    pub(super) work: usize,
}

/// How many registers each part of a node at this height is about.
fn span(height: u32) -> usize {
    WORD << (WIDTH.ilog2() * height)
}

fn part_of(register: Reg, height: u32) -> usize {
    register.index() / span(height) % WIDTH
}

impl Sets {
    /// For sets of the first `count` registers.
    pub(super) fn new(count: usize) -> Sets {
        let height = (0..).take_while(|&height| WIDTH * span(height) < count).count() as u32;
        let nodes = IndexSet::from_iter([Node::default()]);
        Sets { nodes, unions: FxHashMap::default(), height, work: 0 }
    }

    pub(super) fn len(&self, set: Set) -> usize {
        self.nodes[set.0 as usize].len
    }

    fn parts(&self, set: Set) -> &[u32; WIDTH] {
        &self.nodes[set.0 as usize].parts
    }

    pub(super) fn contains(&self, set: Set, register: Reg) -> bool {
        let descend = |part, height| self.parts(Set(part))[part_of(register, height)];
        (0..=self.height).rev().fold(set.0, descend) >> (register.index() % WORD) & 1 == 1
    }

    /// `set` with each register of `changes`, which are in order, put in if true or else taken out.
    pub(super) fn update(&mut self, set: Set, changes: &[(Reg, bool)]) -> Set {
        self.update_at(self.height, set, changes)
    }

    fn update_at(&mut self, height: u32, set: Set, changes: &[(Reg, bool)]) -> Set {
        let mut parts = *self.parts(set);
        for group in changes.chunk_by(|x, y| part_of(x.0, height) == part_of(y.0, height)) {
            let part = &mut parts[part_of(group[0].0, height)];
            *part = match height {
                0 => group.iter().fold(*part, |word, &(register, is_in)| {
                    let bit = 1 << (register.index() % WORD);
                    if is_in { word | bit } else { word & !bit }
                }),
                _ => self.update_at(height - 1, Set(*part), group).0,
            };
        }
        if parts == *self.parts(set) { set } else { self.intern(height, parts) }
    }

    pub(super) fn union(&mut self, x: Set, y: Set) -> Set {
        self.union_at(self.height, x, y)
    }

    fn union_at(&mut self, height: u32, x: Set, y: Set) -> Set {
        let (x, y) = (Set(x.0.min(y.0)), Set(x.0.max(y.0)));
        if x == y || x == Set::default() {
            return y;
        }
        let (xs, ys) = (*self.parts(x), *self.parts(y));
        if height == 0 {
            return self.intern(height, std::array::from_fn(|at| xs[at] | ys[at]));
        }
        if let Some(&known) = self.unions.get(&(height, x, y)) {
            return known;
        }
        let parts = std::array::from_fn(|at| self.union_at(height - 1, Set(xs[at]), Set(ys[at])).0);
        let union = self.intern(height, parts);
        self.unions.insert((height, x, y), union);
        union
    }

    /// The registers that are in just one of the sets, in order.
    pub(super) fn differences(&self, sets: [Set; 2]) -> Vec<Reg> {
        let mut found = Vec::new();
        self.add_differences(self.height, 0, sets, &mut found);
        found
    }

    fn add_differences(&self, height: u32, first: usize, [x, y]: [Set; 2], found: &mut Vec<Reg>) {
        let parts = self.parts(x).iter().zip(self.parts(y)).enumerate();
        for (at, (&x, &y)) in parts.filter(|(_, (x, y))| x != y) {
            let first = first + at * span(height);
            if height > 0 {
                self.add_differences(height - 1, first, [Set(x), Set(y)], found);
                continue;
            }
            let mut bits = x ^ y;
            while bits != 0 {
                found.push(Reg::new(first + bits.trailing_zeros() as usize));
                bits &= bits - 1;
            }
        }
    }

    fn intern(&mut self, height: u32, parts: [u32; WIDTH]) -> Set {
        self.work += 1;
        let len = |&part: &u32| match height {
            0 => part.count_ones() as usize,
            _ => self.len(Set(part)),
        };
        let node = Node { parts, len: parts.iter().map(len).sum() };
        Set(self.nodes.insert_full(node).0 as u32)
    }
}
