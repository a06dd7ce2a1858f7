//! Finds the allocations that seem not to escape, and chooses which of them to make private.

use std::collections::{BTreeMap, BTreeSet};

use katval_ir::bril::Op;
use petgraph::unionfind::UnionFind;

use super::pointers::uses;
use crate::bril::rewrite::{Region, Storage};
use crate::symbolic::code::{Code, Inst, Pc};

/// Which regions are made private. A region that both sides keep alike is better left in the heap,
/// where the search knows how to guess what its cells hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reach {
    /// Those that nothing is loaded from.
    Unread,
    /// Also those for which the other side has no `alloc` of a variable with the same name.
    Unmatched,
    /// The unread, and those that are only used at constant offsets.
    Scalars,
    All,
    /// The same, with each as an array, since the other side's offsets may not be constants.
    Arrays,
    /// None but the unread. The others are paired across the sides in the way that has this number,
    /// since they may have been allocated in another order.
    Paired(usize),
}

impl Reach {
    pub(super) const ALL: [Reach; 5] =
        [Reach::Unread, Reach::Unmatched, Reach::Scalars, Reach::All, Reach::Arrays];
}

/// What the code does with the allocations of some `alloc` instructions, whose pointers mix.
#[derive(Default)]
struct Usage {
    places: BTreeSet<Pc>,
    /// The offset of each load and store, where it is constant.
    offsets: BTreeMap<Pc, Option<i64>>,
    is_read: bool,
    is_freed: bool,
    escapes: bool,
}

/// The private regions of each side.
pub(super) fn private(code: &[Code; 2], reach: Reach) -> [Vec<Region>; 2] {
    let mut regions = [0, 1].map(|side| candidates(&code[side], &code[1 - side], reach));
    // With fresh cells each time round a loop, `before` could not match an allocation that was hoisted.
    let [old, new] = code.each_ref().map(allocations_in_loops);
    if old.len() > new.len() {
        let hoisted = regions[0]
            .iter_mut()
            .filter(|it| it.storage == Storage::Array && !it.places.is_disjoint(&old));
        hoisted.for_each(|region| region.storage = Storage::Reused);
    }
    regions
}

/// Whether both sides have as many allocations as each other, in loops and outside them.
pub(super) fn allocate_alike(code: &[Code; 2]) -> bool {
    let [old, new] = code.each_ref().map(|code| {
        (code.insts.iter().filter(|it| is_alloc(it)).count(), allocations_in_loops(code).len())
    });
    old == new
}

/// The ways to give reserved regions to the allocations outside loops, so that the two sides share
/// them in another order than they are made in. The likeliest comes first.
pub(super) fn pairings(code: &[Code; 2]) -> Vec<[BTreeMap<Pc, u32>; 2]> {
    let [old, new] = code.each_ref().map(|code| {
        let in_loops = allocations_in_loops(code);
        let sites =
            (0..code.insts.len()).filter(|pc| is_alloc(&code.insts[*pc]) && !in_loops.contains(pc));
        sites.filter_map(|pc| Some((pc, stem(code, pc)?))).collect::<Vec<_>>()
    });
    let by_name = new
        .iter()
        .map(|(_, name)| old.iter().position(|(_, it)| it == name))
        .collect::<Option<Vec<usize>>>();
    let orders = match (old.len(), new.len(), by_name) {
        (.., Some(order)) if order.is_sorted() => Vec::new(),
        (.., Some(order)) => vec![order],
        (2, 2, None) => vec![vec![1, 0]],
        (3, 3, None) => {
            [[1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0], [2, 0, 1]].map(Vec::from).into()
        }
        _ => Vec::new(),
    };
    let named = |sites: &[(Pc, &str)], order: Vec<usize>| {
        sites
            .iter()
            .zip(order)
            .filter_map(|(&(pc, _), name)| Some((pc, name.try_into().ok()?)))
            .collect()
    };
    orders
        .into_iter()
        .map(|order| [named(&old, (0..old.len()).collect()), named(&new, order)])
        .collect()
}

fn is_alloc(inst: &Inst) -> bool {
    matches!(inst, Inst::Compute { op: Op::Alloc, .. })
}

/// Each `alloc` in a loop counts once.
fn allocations_in_loops(code: &Code) -> BTreeSet<Pc> {
    let depths = crate::lockstep::search::loop_depths(code);
    (0..code.insts.len()).filter(|&pc| is_alloc(&code.insts[pc]) && depths[pc] > 0).collect()
}

/// The name that the `alloc` at `pc` gives its pointer, without any suffix that a pass has added.
fn stem(code: &Code, pc: Pc) -> Option<&str> {
    let inst = Some(&code.insts[pc]).filter(|it| is_alloc(it))?;
    code.names[inst.operands().0?].split('.').next()
}

fn candidates(code: &Code, other: &Code, reach: Reach) -> Vec<Region> {
    let others: BTreeSet<&str> = (0..other.insts.len()).filter_map(|pc| stem(other, pc)).collect();
    let Some(uses) = code.insts.iter().any(is_alloc).then(|| uses(code)).flatten() else {
        return Vec::new();
    };
    let mut groups = UnionFind::<Pc>::new(code.insts.len());
    for targets in uses.values() {
        let sites = targets.sites.iter().flatten();
        sites.clone().zip(sites.skip(1)).for_each(|(&x, &y)| _ = groups.union(x, y));
    }
    let mut usages = BTreeMap::<Pc, Usage>::new();
    for (&(pc, position), targets) in &uses {
        let Some(&site) = targets.sites.iter().flatten().next() else { continue };
        let usage = usages.entry(groups.find(site)).or_default();
        usage.places.extend(targets.sites.iter().flatten().chain([&pc]));
        usage.escapes |= position > 0 || targets.sites.contains(&None);
        match &code.insts[pc] {
            Inst::Compute { op: op @ (Op::Load | Op::Store), .. } => {
                usage.is_read |= *op == Op::Load;
                usage.offsets.insert(pc, targets.offset);
            }
            Inst::Compute { op: Op::Free, .. } => usage.is_freed = true,
            Inst::Compute { op: Op::PtrAdd, .. } | Inst::Pass { .. } => {}
            _ => usage.escapes = true,
        }
    }
    let contained = usages.into_iter().filter(|(_, usage)| usage.is_freed && !usage.escapes);
    let regions = contained.filter_map(|(site, Usage { places, offsets, is_read, .. })| {
        let Inst::Compute { ty: Some(ty), .. } = code.insts[site] else { return None };
        let offsets = offsets.into_iter().map(|(pc, offset)| Some((pc, offset?))).collect();
        let storage = match (reach, offsets) {
            (Reach::Unread | Reach::Paired(_), _) | (Reach::Scalars, None) if is_read => {
                return None;
            }
            (Reach::Unmatched, _) if is_read && others.contains(stem(code, site)?) => return None,
            (Reach::Arrays, _) | (_, None) => Storage::Array,
            (_, Some(offsets)) => Storage::Scalars(offsets),
        };
        Some(Region { ty, places, storage })
    });
    regions.collect()
}
