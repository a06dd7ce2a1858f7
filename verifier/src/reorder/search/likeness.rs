//! Describes what code computes in a way that does not depend on names or on the order of effects,
//! so that the two sides can be compared.
//!
//! The *likeness* of an atom is a term that says where it comes from, such as "loaded from the second
//! allocation". The *features* of a leaf are the likenesses of what it computes, stores and prints.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use katval_ir::bril::Op;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::outline::{Kind, Leaf};
use super::study::Study;
use super::values::Source;
use crate::symbolic::code::Inst;
use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// Terms, each with how much it says about the code that has it.
pub(super) type Features = BTreeMap<Term, usize>;

/// The weight of the array that a store writes, which optimisation is least apt to change.
const STRONG: usize = 8;
/// The weight of other effects, and of their operands.
const FAIR: usize = 3;
/// The weight of a value on the way to those, and of a name.
const WEAK: usize = 1;

/// What an uninterpreted function in a likeness stands for.
#[derive(Clone, Copy, Hash)]
enum Tag<'a> {
    Param(usize),
    /// The allocation that has so many before it.
    Alloc(usize),
    Load,
    Store,
    Free,
    Print,
    Call(usize),
    /// A variable that is changed in a loop or a branch, by its first value.
    Variable,
    Counter,
    Loop,
    Name(&'a str),
}

fn tagged(terms: &mut Terms, tag: Tag, sort: Sort, operands: &[Term]) -> Term {
    let operator = Operator::Uninterpreted(FxBuildHasher.hash_one(tag) as u32, sort);
    terms.apply(operator, operands).unwrap_or(Term::ZERO)
}

pub(super) struct Likenesses {
    /// For every atom but the counters. It is also the memo of [`Likenesses::exact`].
    exact: FxHashMap<Term, Term>,
    /// For the counters, of which all of one sort look the same.
    rough: FxHashMap<Term, Term>,
    /// Every atom, in order, by a likeness that has no symbol.
    atoms: FxHashMap<Term, Vec<Term>>,
}

impl Likenesses {
    pub(super) fn new(terms: &mut Terms, study: &Study) -> Likenesses {
        let (exact, rough, atoms) = Default::default();
        let (mut found, mut allocations) = (Likenesses { exact, rough, atoms }, 0..);
        for (&symbol, atom) in &study.values.atoms {
            let sort = terms.sort(symbol);
            let counted = study.counted.get(&atom.pc).filter(|it| it.control.counter == symbol);
            let operands: Vec<Term> =
                atom.operands.iter().map(|&it| found.exact(terms, it)).collect();
            let likeness = match (atom.source, counted) {
                (_, Some(counted)) => {
                    found.rough.insert(symbol, tagged(terms, Tag::Counter, sort, &[]));
                    let test = found.exact(terms, counted.control.test);
                    tagged(terms, Tag::Counter, sort, &[operands[0], test])
                }
                (Source::Param(number), _) => tagged(terms, Tag::Param(number), sort, &[]),
                (Source::Alloc, _) => {
                    tagged(terms, Tag::Alloc(allocations.next().unwrap_or(0)), sort, &[])
                }
                (Source::Load, _) => tagged(terms, Tag::Load, sort, &operands),
                (Source::Call(callee), _) => tagged(terms, Tag::Call(callee), sort, &operands),
                (Source::Phi, _) => {
                    let first = found.rough(terms, operands[0]);
                    let new = tagged(terms, Tag::Variable, sort, &[first]);
                    operands
                        .into_iter()
                        .find(|&it| terms.view(it).0 == terms.view(new).0)
                        .unwrap_or(new)
                }
            };
            found.exact.extend(counted.is_none().then_some((symbol, likeness)));
            let likeness = found.rough(terms, likeness);
            found.atoms.entry(likeness).or_default().push(symbol);
        }
        found
    }

    /// `term` with each atom but the counters replaced by its likeness.
    pub(super) fn exact(&mut self, terms: &mut Terms, term: Term) -> Term {
        terms.substitute(term, 0, &mut self.exact).unwrap_or(term)
    }

    /// An exact likeness, without what tells its counters apart.
    pub(super) fn rough(&mut self, terms: &mut Terms, likeness: Term) -> Term {
        terms.substitute(likeness, 0, &mut self.rough).unwrap_or(likeness)
    }

    /// For each of these atoms that has one, the atom of `other` that is likeliest to equal it.
    pub(super) fn counterparts(&self, other: &Likenesses) -> FxHashMap<Term, Term> {
        let alike = self
            .atoms
            .iter()
            .filter_map(|(likeness, mine)| Some((mine, other.atoms.get(likeness)?)));
        let pairs = alike.flat_map(|(mine, theirs)| {
            mine.iter().enumerate().map(|(at, &atom)| (atom, theirs[at.min(theirs.len() - 1)]))
        });
        pairs.collect()
    }

    /// The exact features of `leaf`.
    pub(super) fn features(&mut self, terms: &mut Terms, study: &Study, leaf: &Leaf) -> Features {
        let Study { code, values, live, .. } = study;
        let (pcs, mut found) = (leaf.item.pcs.clone(), Vec::new());
        // Every loop counts and tests, so that tells nothing.
        let is_control = |value| {
            leaf.loops.iter().any(|it| {
                it.control.next == value
                    || it.exits.iter().any(|&pc| values.condition(code, pc) == Some(value))
            })
        };
        for (pc, inst) in pcs.clone().zip(&code.insts[pcs.clone()]) {
            let (written, read) = inst.operands();
            let operands: Vec<Term> = read.iter().filter_map(|&it| values.at(pc, it)).collect();
            let operands: Vec<Term> =
                operands.into_iter().map(|it| self.exact(terms, it)).collect();
            let effect = match *inst {
                Inst::Compute { op: Op::Store, .. } => Some((Tag::Store, STRONG)),
                Inst::Compute { op: Op::Load, .. } => Some((Tag::Load, FAIR)),
                Inst::Compute { op: Op::Free, .. } => Some((Tag::Free, STRONG)),
                Inst::Call { callee, .. } => Some((Tag::Call(callee), STRONG)),
                Inst::Print(_) => Some((Tag::Print, STRONG)),
                _ => None,
            };
            if let Some((tag, weight)) = effect {
                let region =
                    operands.first().and_then(|&it| terms.parts(it)).map(|(region, _)| region);
                found.push((tagged(terms, tag, Sort::Opaque, region.as_slice()), weight));
                found.extend(
                    operands.iter().map(|&it| (tagged(terms, tag, Sort::Opaque, &[it]), FAIR)),
                );
            }
            let result =
                values.result(pc).filter(|&it| !is_control(it) && terms.literal(it).is_none());
            found.extend(result.map(|it| (self.exact(terms, it), WEAK)));
            if let Some(variable) =
                written.filter(|&it| result.is_some() && live[pcs.start].contains(it))
            {
                let stem = code.names[variable].split('.').next().unwrap_or_default();
                found.push((tagged(terms, Tag::Name(stem), Sort::Opaque, &[]), WEAK));
                found
                    .extend(values.at(pcs.start, variable).map(|it| (self.exact(terms, it), WEAK)));
                found.extend(result.map(|it| (self.exact(terms, it), FAIR)));
            }
        }
        if let Kind::Opaque = leaf.item.kind {
            found.push((tagged(terms, Tag::Loop, Sort::Opaque, &[]), FAIR));
        }
        found.sort_unstable();
        found.into_iter().collect()
    }
}

/// The weight of the `features` that `other` has too.
pub(super) fn overlap(features: &Features, other: &Features) -> usize {
    features
        .iter()
        .filter(|(feature, _)| other.contains_key(feature))
        .map(|(_, weight)| weight)
        .sum()
}
