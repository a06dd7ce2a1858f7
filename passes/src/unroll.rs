//! `unroll`: copies the bodies of innermost loops.
//!
//! Any loop can be unrolled with every test kept. Given a factor, a loop that counts towards a
//! bound runs its copies untested while the bound is far enough, and the original runs the rest.

use katval_ir::analysis::{Loop, Loops};
use katval_ir::bril::{Arith, Function, Instr, Literal, Op, Type};
use katval_ir::{BlockId, Cfg, flow};

use crate::dce;
use crate::graph::find_loops;
use crate::graph::loops::{Iteration, add_preheaders, copy_iterations, retarget, size};
use crate::values::counters::{Limit, SimpleLoop};
use crate::values::numbering::Numbering;
use crate::values::ssa::Ssa;
use crate::values::webs::lower_shadows;

/// The most instructions that a loop grows to when no factor is given, and when one is.
const MAX_SIZE: usize = 160;
const MAX_SIZE_ON_REQUEST: usize = 20_000;

const DEFAULT_FACTOR: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Factor {
    /// Counting loops lose their tests.
    Exactly(usize),
    /// A short loop of known length is unrolled completely, and others twice with their tests.
    Default,
    /// A short loop of known length is unrolled completely, and no other at all.
    Full,
}

impl Factor {
    /// How many times a body of `size` instructions is to appear, given the `usual` number.
    fn times(self, usual: usize, size: usize) -> Option<usize> {
        match self {
            Factor::Exactly(times) => (times * size <= MAX_SIZE_ON_REQUEST).then_some(times),
            _ => (usual * size <= MAX_SIZE).then_some(usual),
        }
    }
}

pub(crate) fn run(function: &mut Function, factor: Factor) -> bool {
    lower_shadows(function);
    add_preheaders(&mut function.cfg);
    let ssa = Ssa::new(function);
    let (numbering, maybe_undefined) = (Numbering::of_arithmetic(&ssa), ssa.maybe_undefined());
    let loops = Loops::new(&function.cfg, &ssa.dominators);
    let mut changed = false;
    for natural in loops.iter().filter(|natural| natural.is_innermost()) {
        let simple = SimpleLoop::new(function, &numbering, &loops, natural);
        let counted = simple.and_then(|simple| Counted::new(function, &numbering, &loops, simple));
        let counted = counted.filter(|Counted { limit, .. }| {
            !maybe_undefined.contains(limit.bound)
                && !maybe_undefined.contains(limit.counter.current)
        });
        changed |= counted.is_some_and(|counted| counted.unroll(function, factor))
            || keep_tests(&mut function.cfg, &loops, natural, factor);
    }
    if changed {
        dce::sweep(function, |op| matches!(op, Op::Arith(op) if op.result() == Type::BOOL));
    }
    changed
}

pub(crate) fn run_flow(program: &mut flow::Program, factor: Factor) {
    let loops = find_loops(&program.cfg);
    for natural in loops.iter().filter(|natural| natural.is_innermost()) {
        keep_tests(&mut program.cfg, &loops, natural, factor);
    }
}

fn keep_tests<I: Clone, C: Clone>(
    cfg: &mut Cfg<I, C>,
    loops: &Loops,
    natural: &Loop,
    factor: Factor,
) -> bool {
    let times = factor.times(DEFAULT_FACTOR, size(cfg, loops, natural));
    let Some(times) = times.filter(|_| factor != Factor::Full) else { return false };
    let second = copy_iterations(cfg, loops, natural, times - 1)[0][&natural.header];
    for &latch in &natural.latches {
        retarget(cfg, latch, natural.header, second);
    }
    true
}

/// A loop that compares a counter of constant stride with a bound, once in every iteration.
struct Counted<'a> {
    simple: SimpleLoop<'a>,
    loops: &'a Loops,
    numbering: &'a Numbering<'a>,
    /// The block that ends with the test.
    tester: BlockId,
    limit: Limit,
    stride: i64,
}

impl<'a> Counted<'a> {
    fn new(
        function: &Function,
        numbering: &'a Numbering<'a>,
        loops: &'a Loops,
        simple: SimpleLoop<'a>,
    ) -> Option<Self> {
        let mut testers = [simple.latch, simple.natural.header].into_iter();
        let (tester, limit) = testers.find_map(|it| Some((it, simple.limit(function, it)?)))?;
        let stride = limit.counter.stride(numbering)?;
        Some(Counted { simple, loops, numbering, tester, limit, stride })
    }

    fn unroll(&self, function: &mut Function, factor: Factor) -> bool {
        let size = size(&function.cfg, self.loops, self.simple.natural);
        let all = self.tests().filter(|&tests| factor.times(tests, size) >= Some(tests));
        if let Some(tests) = all {
            self.completely(function, tests);
            return true;
        }
        let Factor::Exactly(times) = factor else { return false };
        factor.times(times, size).and_then(|times| self.with_remainder(function, times)).is_some()
    }

    /// How many strides the tested value is ahead of the counter at the start of its iteration.
    fn lead(&self) -> usize {
        usize::from(self.limit.tested == self.limit.counter.next)
    }

    /// How many times the test runs, if that is a small constant.
    fn tests(&self) -> Option<usize> {
        let start = self.numbering.int(self.limit.counter.start)?;
        let bound = Literal::Int(self.numbering.int(self.limit.bound)?);
        let values = std::iter::successors(Some(start), |it| it.checked_add(self.stride));
        let stops =
            |it| self.limit.test.evaluate(&[Literal::Int(it), bound]) != Some(Literal::Bool(true));
        Some(values.skip(self.lead()).take(MAX_SIZE).position(stops)? + 1)
    }

    /// Copies of the loop that take its test to hold.
    fn untested_iterations(&self, function: &mut Function, count: usize) -> Vec<Iteration> {
        let cfg = &mut function.cfg;
        let iterations = copy_iterations(cfg, self.loops, self.simple.natural, count);
        for tester in iterations.iter().map(|iteration| iteration[&self.tester]) {
            let stay = cfg.successors(tester).find(|&(_, to)| to != self.limit.leave);
            stay.into_iter().for_each(|(_, to)| cfg.set_fall(tester, to));
        }
        iterations
    }

    fn completely(&self, function: &mut Function, tests: usize) {
        let header = self.simple.natural.header;
        let iterations = self.untested_iterations(function, tests);
        function.cfg.set_fall(self.simple.preheader, iterations[0][&header]);
        function.cfg.set_fall(iterations[tests - 1][&self.tester], self.limit.leave);
    }

    /// Runs `times` iterations at once while the last of their tests holds against a nearer bound.
    fn with_remainder(&self, function: &mut Function, times: usize) -> Option<()> {
        let Counted { simple, limit, .. } = self;
        let nearer_is = match limit.test {
            Arith::Lt | Arith::Le if self.stride > 0 => Arith::Lt,
            Arith::Gt | Arith::Ge if self.stride < 0 => Arith::Gt,
            _ => return None,
        };
        let strides = i32::try_from(times - 1 + self.lead()).ok()?;
        let margin = Literal::Int(i32::try_from(self.stride).ok()?.checked_mul(strides)?.into());
        let bound = simple.fetch(function, limit.bound);
        let margin = simple.prepare(function, Type::INT, Op::Const(margin), &[]);
        let nearer = simple.prepare(function, Type::INT, Op::Arith(Arith::Sub), &[bound, margin]);
        let no_wrap = simple.prepare(function, Type::BOOL, Op::Arith(nearer_is), &[nearer, bound]);

        let header = simple.natural.header;
        let iterations = self.untested_iterations(function, times);
        let first = iterations[0][&header];
        let (room, cfg) = (function.vars.fresh("room"), &mut function.cfg);
        let guard = cfg.add_block_before(first);
        let test =
            Instr::value(room, Type::BOOL, Op::Arith(limit.test), &[limit.counter.var, nearer]);
        cfg[guard].instrs.push(test);
        cfg.set_branch(simple.preheader, no_wrap, guard, header);
        cfg.set_branch(guard, room, first, header);
        retarget(cfg, iterations[times - 1][&simple.latch], header, guard);
        Some(())
    }
}
