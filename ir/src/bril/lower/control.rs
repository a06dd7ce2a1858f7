//! Lowers the old `phi` and speculation, by making a copy of the code for each context it runs in.
//!
//! Both depend on state that no variable holds: the label that was passed before the current one,
//! and the `speculate`s that are open. That state is the *context*, and it is known along each path.
//! In a copy made for one context, a `phi` is a move, `speculate` moves variables to spare ones, a
//! `guard` is a branch to moves back, and whatever the context forbids is a trap.
//!
//! Copies merge again as soon as their contexts agree. So phis at the top of a block become moves on
//! its edges, and a trace that commits is not copied at all.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::dead::remove_dead_moves;
use crate::analysis::BlockMap;
use crate::bril::print::written_labels;
use crate::bril::{Function, Instr, Op, Var};
use crate::{BlockId, Cfg, Edge, Error, Exit, Name, Span};

/// The work, in blocks and instructions, that lowering may do: so much, and so many times the size.
const BASE_BUDGET: usize = 100_000;
const MAX_GROWTH: usize = 16;

/// A place just before the instruction at an index of a block or, past them all, before its exit.
type Point = (BlockId, usize);

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Context {
    /// The latest label, in a function that has a `phi`.
    label: Option<Name>,
    /// The label before that, for as long as a `phi` may ask for it.
    previous_label: Option<Name>,
    /// The speculations that are open, the outermost first.
    open: Vec<Speculation>,
    /// Whether a call or return fails. As in the interpreter, any `commit` ends that.
    is_speculating: bool,
}

/// A `speculate`, and the part of the context that aborting it restores.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Speculation {
    start: Point,
    label: Option<Name>,
    was_speculating: bool,
}

/// What is saved by the copies of one `speculate`.
#[derive(Default)]
struct Checkpoint {
    /// The variables that may be written while it is open.
    written: BTreeSet<Var>,
    /// The blocks at whose ends they are saved, and those in which they are restored.
    saves: Vec<BlockId>,
    restores: Vec<BlockId>,
}

/// `function` without `phi` and speculation. The error is that it would be too large.
pub(in crate::bril) fn lower_control<'f>(
    function: &'f Function,
    warnings: &mut Vec<Error>,
) -> Result<Cow<'f, Function>, Error> {
    if function.is_lowered() {
        return Ok(Cow::Borrowed(function));
    }
    let mut lowering = Lowering::new(function, warnings);
    let entry = lowering.cfg.entry();
    let first = lowering.enter(entry, function.cfg.entry(), Context::default());
    lowering.cfg.set_fall(entry, first);
    while let Some((copy, point, context)) = lowering.pending.pop() {
        lowering.fill(copy, point, context)?;
    }
    let mut lowered = lowering.finish()?;
    remove_dead_moves(&mut lowered);
    Ok(Cow::Owned(lowered))
}

struct Lowering<'a> {
    function: &'a Function,
    warnings: &'a mut Vec<Error>,
    labels: FxHashMap<BlockId, Name>,
    /// For each block, how many of its points may still lead to a `phi` before the next label.
    phi_reach: BlockMap<usize>,
    position: BlockMap<usize>,
    cfg: Cfg<Instr, Var>,
    copies: FxHashMap<(Point, Context), BlockId>,
    /// The block that restores the variables, for each speculation and each block to go on at.
    aborts: FxHashMap<(Point, BlockId), BlockId>,
    pending: Vec<(BlockId, Point, Context)>,
    /// Where each new block belongs in the written order of the original.
    order: FxHashMap<BlockId, (usize, usize)>,
    checkpoints: BTreeMap<Point, Checkpoint>,
    budget: usize,
}

impl<'a> Lowering<'a> {
    fn new(function: &'a Function, warnings: &'a mut Vec<Error>) -> Self {
        let cfg = &function.cfg;
        let labels = if function.has_phi() { written_labels(function) } else { <_>::default() };
        let (mut phi_reach, mut position) = (BlockMap::new(cfg, 0), BlockMap::new(cfg, 0));
        // A block with no label is entered only from the block that is written before it.
        for (place, &block) in cfg.layout().iter().enumerate().rev() {
            let instrs = &cfg[block].instrs;
            let mut unlabelled = cfg.successors(block).filter(|(_, to)| !labels.contains_key(to));
            let last_phi = instrs.iter().rposition(|instr| matches!(instr.op, Op::Phi(_)));
            phi_reach[block] = match unlabelled.any(|(_, next)| phi_reach[next] > 0) {
                true => instrs.len() + 1,
                false => last_phi.map_or(0, |index| index + 1),
            };
            position[block] = place;
        }
        let size: usize = function.instrs().map(|instr| 1 + instr.args.len()).sum();
        let budget = BASE_BUDGET + MAX_GROWTH * (size + cfg.layout().len());
        let (cfg, copies, aborts, pending, order, checkpoints) = Default::default();
        Lowering {
            function,
            warnings,
            labels,
            phi_reach,
            position,
            cfg,
            copies,
            aborts,
            pending,
            order,
            checkpoints,
            budget,
        }
    }

    fn spend(&mut self, work: usize) -> Result<(), Error> {
        let message = "this function is too large to prove once `phi` and speculation are lowered";
        let left = self.budget.checked_sub(work);
        self.budget = left.ok_or_else(|| Error::new(message, self.function.span))?;
        Ok(())
    }

    /// The copy of `block` to which the new block `from` goes in `context`.
    fn enter(&mut self, from: BlockId, block: BlockId, mut context: Context) -> BlockId {
        if let Some(label) = self.labels.get(&block) {
            context.previous_label = context.label.replace(label.clone());
        }
        self.copy(from, (block, 0), context)
    }

    /// The new block that runs from `point` in `context`.
    fn copy(
        &mut self,
        from: BlockId,
        point @ (block, index): Point,
        mut context: Context,
    ) -> BlockId {
        let reach = self.phi_reach[block];
        if index >= reach {
            context.previous_label = None;
        }
        *self.copies.entry((point, context.clone())).or_insert_with(|| {
            let label = self.function.cfg[block].label.clone().filter(|_| index == reach);
            let copy = self.cfg.add_block(label);
            // The moves of an edge are written after the block that it leaves.
            let after_source = self.order.get(&from).copied().filter(|_| index < reach);
            self.order.insert(copy, after_source.unwrap_or((self.position[block], index)));
            self.pending.push((copy, point, context));
            copy
        })
    }

    /// Fills `copy` with what runs from a point, up to the exit or to a change of context.
    fn fill(
        &mut self,
        copy: BlockId,
        (block, start): Point,
        mut context: Context,
    ) -> Result<(), Error> {
        self.spend(1 + context.open.len())?;
        for (index, instr) in self.function.cfg[block].instrs.iter().enumerate().skip(start) {
            self.spend(1 + context.open.len())?;
            if !self.instr(copy, (block, index), instr, &mut context)? {
                self.trap(copy, instr.span);
                return Ok(());
            }
            if matches!(instr.op, Op::Speculate | Op::Commit) || index + 1 == self.phi_reach[block]
            {
                let rest = self.copy(copy, (block, index + 1), context);
                self.cfg.set_fall(copy, rest);
                return Ok(());
            }
        }
        self.exit(copy, block, context);
        Ok(())
    }

    /// Adds `instr` to `copy`, unless it fails in `context`.
    fn instr(
        &mut self,
        copy: BlockId,
        point: Point,
        instr: &Instr,
        context: &mut Context,
    ) -> Result<bool, Error> {
        for open in &context.open {
            self.checkpoints.entry(open.start).or_default().written.extend(instr.dest);
        }
        match &instr.op {
            Op::Phi(labels) => {
                let Some(previous) = &context.previous_label else { return Ok(false) };
                let chosen = labels.iter().zip(&instr.args).find(|(label, _)| *label == previous);
                let op = if chosen.is_some() { Op::Move } else { Op::Clear };
                let args = chosen.map(|(_, &source)| source).into_iter().collect();
                self.cfg[copy].instrs.push(Instr { op, args, ..*instr });
            }
            Op::Speculate if context.open.iter().any(|open| open.start == point) => {
                let message = "this `speculate` may run again before its `commit`, so nothing can \
                               be proved of its function";
                return Err(Error::new(message, instr.span));
            }
            Op::Speculate => {
                let was_speculating = std::mem::replace(&mut context.is_speculating, true);
                let label = context.label.clone();
                context.open.push(Speculation { start: point, label, was_speculating });
                self.checkpoints.entry(point).or_default().saves.push(copy);
            }
            Op::Commit => {
                if context.open.len() > 1 {
                    let message = "this `commit` is nested: Bril's specification has it end one \
                                   speculation, and `brili` all of them";
                    self.warnings.push(Error::new(message, instr.span));
                }
                context.is_speculating = false;
                return Ok(context.open.pop().is_some());
            }
            op if op.effects().calls && context.is_speculating => return Ok(false),
            _ => self.cfg[copy].instrs.push(instr.clone()),
        }
        Ok(true)
    }

    fn exit(&mut self, copy: BlockId, block: BlockId, context: Context) {
        let cfg = &self.function.cfg;
        let span = cfg[block].exit_span;
        self.cfg[copy].exit_span = span;
        let mut follow = |edge| Some(self.enter(copy, cfg.target(block, edge)?, context.clone()));
        match *cfg[block].exit() {
            Exit::Fall | Exit::Jump => {
                follow(Edge::Always).inspect(|&next| self.cfg.set_fall(copy, next));
            }
            Exit::Branch(condition) => {
                if let Some((yes, no)) = follow(Edge::True).zip(follow(Edge::False)) {
                    self.cfg.set_branch(copy, condition, yes, no);
                }
            }
            Exit::Guard(condition) => {
                if let Some((next, target)) = follow(Edge::True).zip(cfg.target(block, Edge::False))
                {
                    let abort = self.abort(copy, target, context, span);
                    self.cfg.set_branch(copy, condition, next, abort);
                }
            }
            Exit::Return(_) | Exit::End if context.is_speculating => self.trap(copy, span),
            Exit::Return(value) => self.cfg.set_return(copy, value),
            Exit::End => {}
        }
    }

    /// The block that aborts the innermost speculation, and goes to `target`.
    fn abort(
        &mut self,
        from: BlockId,
        target: BlockId,
        mut context: Context,
        span: Span,
    ) -> BlockId {
        let place = (self.position[target], 0);
        let Some(Speculation { start, label, was_speculating }) = context.open.pop() else {
            let block = self.cfg.add_block(None);
            self.order.insert(block, place);
            self.trap(block, span);
            return block;
        };
        (context.label, context.is_speculating) = (label, was_speculating);
        let next = self.enter(from, target, context);
        *self.aborts.entry((start, next)).or_insert_with(|| {
            let block = self.cfg.add_block(None);
            self.order.insert(block, place);
            self.cfg.set_fall(block, next);
            self.checkpoints.entry(start).or_default().restores.push(block);
            block
        })
    }

    fn trap(&mut self, block: BlockId, span: Span) {
        self.cfg[block].instrs.push(Instr { span, ..Instr::effect(Op::Trap, &[]) });
    }

    /// Adds the moves that save and restore, now that it is known what each speculation writes.
    fn finish(mut self) -> Result<Function, Error> {
        let mut vars = self.function.vars.clone();
        for ((block, index), checkpoint) in std::mem::take(&mut self.checkpoints) {
            let Checkpoint { written, saves, restores } = checkpoint;
            let span = self.function.cfg[block].instrs[index].span;
            let moved = |dest, source| Instr {
                dest: Some(dest),
                span,
                ..Instr::effect(Op::Move, &[source])
            };
            for var in written.into_iter().filter(|_| !restores.is_empty()) {
                self.spend(saves.len() + restores.len())?;
                let saved = vars.fresh(&format!("{}.saved", self.function.vars[var]));
                saves.iter().for_each(|&it| self.cfg[it].instrs.push(moved(saved, var)));
                restores.iter().for_each(|&it| self.cfg[it].instrs.push(moved(var, saved)));
            }
        }
        let mut layout = self.cfg.layout().to_vec();
        layout.sort_by_key(|block| self.order.get(block));
        self.cfg.set_layout(layout);
        let Function { name, params, returns, span, .. } = self.function;
        let (name, params) = (name.clone(), params.clone());
        Ok(Function { name, params, returns: *returns, vars, cfg: self.cfg, span: *span })
    }
}
