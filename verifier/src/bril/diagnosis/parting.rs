//! Finds the first instructions at which two functions stop matching.
//!
//! A proof fails where a value is used, which may be far from where it went astray. So every
//! instruction gets a *colour*: at first its operation, and in each further round the colours of
//! the instructions that its operands come from too. Names, copies and the order of commuting
//! operands make no difference. Of the instructions that the failed use depends on, the culprit is
//! the first to get a colour that the other side does not have.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hash};

use katval_ir::Span;
use katval_ir::bril::{Arith, Op};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::lockstep::search::Unclosed;
use crate::symbolic::code::{Code, Inst, Pc, Reg};
use crate::symbolic::machine::Thread;
use crate::symbolic::term::Term;

const MAX_ROUNDS: usize = 8;
/// The instructions that may be passed, on each side, in looking for where operands come from.
const MAX_WORK: usize = 2_000_000;

/// The places to blame for `unclosed`, which is a failure to match `code` that came at `places`.
pub(super) fn parting(code: &[Code; 2], unclosed: &Unclosed, places: [Span; 2]) -> [Span; 2] {
    let found = culprits(code, unclosed, places).unwrap_or_default();
    let failing = [None, unclosed.hazard];
    [0, 1].map(|side| {
        found[side].map(|pc| code[side].spans[pc]).or(failing[side]).unwrap_or(places[side])
    })
}

fn culprits(code: &[Code; 2], unclosed: &Unclosed, places: [Span; 2]) -> Option<[Option<Pc>; 2]> {
    let mut flows = [Flow::new(&code[0])?, Flow::new(&code[1])?];
    // The proof may have failed in rewritten code, where only the spans are still the same.
    let stops = [0, 1].map(|side| code[side].spans.iter().position(|&span| span == places[side]));
    // Instructions whose results the proof saw to be equal match, however they compute them.
    let mut results = [0, 1].map(|side| flows[side].results(&unclosed.threads[side], stops[side]));
    let sets = results.each_ref().map(|it| it.values().copied().collect::<FxHashSet<Term>>());
    results
        .iter_mut()
        .zip([1, 0])
        .for_each(|(it, other)| it.retain(|_, it| sets[other].contains(it)));

    let mut colours = [0, 1].map(|side| flows[side].refine(&results[side], None));
    let mut unmatched = [FxHashMap::default(), FxHashMap::default()];
    for round in 0..MAX_ROUNDS {
        for (side, other) in [(0, 1), (1, 0)] {
            let theirs: FxHashSet<u64> = colours[other].iter().copied().collect();
            for (pc, _) in colours[side].iter().enumerate().filter(|it| !theirs.contains(it.1)) {
                unmatched[side].entry(pc).or_insert(round);
            }
        }
        colours = [0, 1].map(|side| flows[side].refine(&results[side], Some(&colours[side])));
    }

    // If the use itself depends on nothing that changed, a branch or a store must have.
    let among = |is_root: &dyn Fn(usize, Pc) -> bool| {
        let found = [0, 1].map(|side| {
            let roots = (0..code[side].insts.len()).filter(|&pc| is_root(side, pc));
            let slice = flows[side].slice(roots.collect(), &results[side]);
            // A constant says little by itself, so its user is blamed.
            let is_blamable = |&pc: &Pc| {
                !code[side].spans[pc].is_empty()
                    && !matches!(code[side].insts[pc], Inst::Compute { op: Op::Const(_), .. })
            };
            slice
                .into_iter()
                .filter(is_blamable)
                .filter_map(|pc| Some((*unmatched[side].get(&pc)?, pc)))
                .min()
        });
        found.iter().any(Option::is_some).then_some(found)
    };
    let is_use = |side: usize, pc: Pc| match unclosed.hazard {
        Some(span) => side == 1 && code[side].spans[pc] == span,
        None => Some(pc) == stops[side] && !unclosed.is_of_control,
    };
    let is_effect = |side: usize, pc: Pc| match code[side].insts[pc] {
        Inst::Branch(..) => true,
        Inst::Compute { ref op, .. } => op.effects().writes_cells || op.effects().reshapes_heap,
        ref inst => matches!(inst, Inst::Call { .. }),
    };
    let found = among(&is_use).or_else(|| among(&is_effect))?;
    Some([0, 1].map(|side| {
        // A side with nothing unmatched is shown at its instruction that is most like the culprit.
        let like = |(_, other): (usize, Pc)| flows[side].nearest(&code[1 - side], other);
        found[side].map(|it| it.1).or_else(|| like(found[1 - side]?))
    }))
}

/// Where a value comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Source {
    Parameter(usize),
    Instruction(Pc),
}

/// The flow of values through one function.
struct Flow<'c> {
    code: &'c Code,
    predecessors: Vec<Vec<Pc>>,
    /// For each operand of each instruction but the copies, its sources.
    operands: Vec<Vec<Vec<Source>>>,
    work: usize,
}

impl<'c> Flow<'c> {
    fn new(code: &'c Code) -> Option<Self> {
        let mut predecessors = vec![Vec::new(); code.insts.len() + 1];
        for (pc, inst) in code.insts.iter().enumerate() {
            let targets = match *inst {
                Inst::Jump(target) => &[target][..],
                Inst::Branch(_, ref targets) => targets,
                Inst::Return(_) | Inst::Fail => &[],
                _ => &[pc + 1],
            };
            targets.iter().for_each(|&target| predecessors[target].push(pc));
        }
        let mut flow = Flow { code, predecessors, operands: Vec::new(), work: 0 };
        for (pc, inst) in code.insts.iter().enumerate() {
            let operands = if copied(inst).is_some() { &[] } else { inst.operands().1 };
            let sources = operands.iter().map(|&it| flow.sources(it, pc)).collect::<Option<_>>()?;
            flow.operands.push(sources);
        }
        Some(flow)
    }

    /// What `register` may hold at `pc`, looking through copies.
    fn sources(&mut self, register: Reg, pc: Pc) -> Option<Vec<Source>> {
        let (mut pending, mut seen) = (vec![(register, pc)], FxHashSet::default());
        let mut sources = Vec::new();
        while let Some((register, pc)) = pending.pop() {
            self.work = Some(self.work + 1).filter(|&work| work < MAX_WORK)?;
            if pc == 0 {
                let parameter = self.code.params.iter().position(|it| it.0 == register);
                sources.extend(parameter.map(Source::Parameter));
            }
            for &earlier in
                self.predecessors.get(pc)?.iter().filter(|&&it| seen.insert((register, it)))
            {
                let inst = &self.code.insts[earlier];
                match (inst.operands().0 == Some(register), copied(inst)) {
                    (false, _) => pending.push((register, earlier)),
                    (true, Some(source)) => pending.push((source, earlier)),
                    (true, None) if matches!(inst, Inst::Undef(_) | Inst::Clear(_)) => {}
                    (true, None) => sources.push(Source::Instruction(earlier)),
                }
            }
        }
        Some(sources)
    }

    /// The terms of the instructions whose results the registers held where the proof failed.
    fn results(&mut self, thread: &Thread, stop: Option<Pc>) -> FxHashMap<Pc, Term> {
        let code = self.code;
        let result = |register| {
            let term = thread.slot(register)?.value?;
            let &[Source::Instruction(pc)] = &self.sources(register, stop?)?[..] else {
                return None;
            };
            Some((pc, term))
        };
        code.names.keys().filter_map(result).collect()
    }

    /// The colours of the round after `previous`.
    fn refine(&self, results: &FxHashMap<Pc, Term>, previous: Option<&[u64]>) -> Vec<u64> {
        let colour = |(pc, inst): (Pc, &Inst)| match (results.get(&pc), previous) {
            (Some(term), _) => hash(term),
            (None, None) => operation(inst),
            (None, Some(previous)) => {
                let of = |&source: &Source| match source {
                    Source::Instruction(pc) => previous[pc],
                    Source::Parameter(number) => number as u64,
                };
                let operand =
                    |sources: &Vec<Source>| hash(sources.iter().map(of).collect::<BTreeSet<_>>());
                let mut operands: Vec<u64> = self.operands[pc].iter().map(operand).collect();
                if commutes(inst) {
                    operands.sort_unstable();
                }
                hash((previous[pc], operands))
            }
        };
        self.code.insts.iter().enumerate().map(colour).collect()
    }

    /// `pending` and what they depend on, short of the instructions that are known to match.
    fn slice(&self, mut pending: Vec<Pc>, matched: &FxHashMap<Pc, Term>) -> FxHashSet<Pc> {
        let mut slice = FxHashSet::default();
        while let Some(pc) = pending.pop() {
            if !matched.contains_key(&pc) && slice.insert(pc) {
                let sources = self.operands[pc].iter().flatten();
                pending.extend(sources.filter_map(|it| match *it {
                    Source::Instruction(pc) => Some(pc),
                    Source::Parameter(_) => None,
                }));
            }
        }
        slice
    }

    /// The instruction that stands where `pc` does in `other`: as far past the same label.
    fn nearest(&self, other: &Code, pc: Pc) -> Option<Pc> {
        let label = (0..=pc).rev().find_map(|start| Some((start, other.labels.get(&start)?)));
        let (from, to) = match label {
            Some((start, name)) => {
                (start, self.code.labels.iter().filter(|it| it.1 == name).map(|it| *it.0).min()?)
            }
            None => (0, 0),
        };
        let in_block = |&it: &Pc| it == to || !self.code.labels.contains_key(&it);
        (to..self.code.insts.len()).take_while(in_block).take(pc - from + 1).last()
    }
}

fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

fn copied(inst: &Inst) -> Option<Reg> {
    match *inst {
        Inst::Copy { source, .. } | Inst::Move { source, .. } => Some(source),
        _ => None,
    }
}

fn operation(inst: &Inst) -> u64 {
    match inst {
        Inst::Compute { op, .. } => hash((0, op)),
        Inst::Call { callee, .. } => hash((1, callee)),
        other => hash((2, std::mem::discriminant(other))),
    }
}

fn commutes(inst: &Inst) -> bool {
    use Arith::{Add, And, Bitand, Ceq, Eq, Fadd, Feq, Fmul, Mul, Or, Smax, Smin};
    let Inst::Compute { op: Op::Arith(op), .. } = inst else { return false };
    matches!(op, Add | And | Bitand | Ceq | Eq | Fadd | Feq | Fmul | Mul | Or | Smax | Smin)
}
