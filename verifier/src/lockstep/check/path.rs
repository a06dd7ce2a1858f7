//! One way through both functions: the two states, and the rules for moving them on.
//!
//! What `before` needs in order not to fail is assumed. What `after` needs is a debt, which the
//! facts must settle before anything happens that might keep `before` from failing later.

use katval_ir::Span;

use super::contract::{Contract, Values};
use super::pair::Pair;
use super::schedule::Invariant;
use crate::lockstep::Side;
use crate::symbolic::code::{Inst, Pc, Reg};
use crate::symbolic::facts::Facts;
use crate::symbolic::machine::{Hazard, Needs, Thread, returns};
use crate::symbolic::state::Slots;
use crate::symbolic::term::{Operands, Operator, Sort, Term, Terms};

/// What the registers add to the cost of copying a path. The copy shares them until it writes.
const REGISTERS_COST: usize = 32;

/// What could not be shown.
#[derive(Clone, Debug)]
pub(crate) enum Gap {
    /// That `after` does not fail.
    Debt(Debt),
    /// That these are equal. The first is `before`'s.
    Unequal(Subject, [Term; 2]),
    /// That this holds.
    Unproved(Term),
    /// That these values meet the contract of the functions with these numbers: its precondition at
    /// a call, or its postcondition at a return.
    Contract([usize; 2], Box<Values>),
    /// That the sides are not at these places, which do not match, under these conditions.
    Mismatch {
        pcs: [Pc; 2],
        conditions: Vec<(Term, bool)>,
    },
    /// That this side does not stand still for ever while the other runs.
    Stall(Side),
    /// What this side's next instruction does.
    Stuck(Side),
    /// The schedule makes no sense.
    Malformed,
    /// Checking the schedule would take too much memory.
    Size,
    Time,
}

/// What two terms are the values of.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Subject {
    Printed,
    Passed,
    Returned,
    Register(Side, Reg),
    Heap,
}

/// A condition without which `after` has failed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Debt {
    pub(crate) condition: Term,
    /// The instruction that ran it up, if that was on this path.
    pub(crate) cause: Option<(Hazard, Span)>,
}

#[derive(Clone)]
pub(crate) struct Path {
    pub(crate) threads: [Thread; 2],
    pub(crate) facts: Facts,
    pub(crate) debts: Vec<Debt>,
    /// The branch conditions that were not known when they were followed, for reports.
    pub(crate) choices: Vec<(Term, bool)>,
    /// Whether each side has run an instruction.
    pub(crate) moved: [bool; 2],
}

impl Path {
    pub(crate) fn start(terms: &mut Terms, pair: &Pair) -> Path {
        let mut threads = pair.code.each_ref().map(|code| Thread::start(terms, code));
        let mut facts = Facts::default();
        if let Some(contract) = &pair.own_contract {
            let (values, known) = contract.on_entry(terms, &pair.code);
            known.into_iter().for_each(|fact| facts.assume(terms, fact));
            for ((thread, code), args) in threads.iter_mut().zip(&pair.code).zip(values.args) {
                code.params
                    .iter()
                    .zip(args)
                    .for_each(|(&(it, _), arg)| thread.write(Some(it), arg));
            }
        }
        Path { threads, facts, debts: Vec::new(), choices: Vec::new(), moved: [false; 2] }
    }

    /// Any pair of states of which `invariant` holds. `slots` are all its claims about registers.
    pub(crate) fn resume(terms: &Terms, invariant: &Invariant, slots: &[Slots; 2]) -> Path {
        let mut facts = Facts::default();
        invariant.facts.iter().for_each(|&fact| facts.assume(terms, fact));
        let debts = invariant.debts.iter().map(|&condition| Debt { condition, cause: None });
        let threads =
            [0, 1].map(|side| Thread::resume(&invariant.states[side], slots[side].clone()));
        Path { threads, facts, debts: debts.collect(), choices: Vec::new(), moved: [false; 2] }
    }

    /// What a copy of the path costs.
    pub(super) fn size(&self) -> usize {
        REGISTERS_COST + self.facts.iter().count() + self.debts.len() + self.choices.len()
    }

    /// The instruction that `side` runs next.
    pub(crate) fn next<'c>(&self, pair: &'c Pair, side: Side) -> Result<&'c Inst, Gap> {
        pair.code[side.index()].insts.get(self.threads[side.index()].pc).ok_or(Gap::Malformed)
    }

    pub(crate) fn places(&self, pair: &Pair) -> [Span; 2] {
        [0, 1].map(|side| {
            pair.code[side].spans.get(self.threads[side].pc).copied().unwrap_or_default()
        })
    }

    pub(crate) fn mismatch(&self) -> Gap {
        let pcs = self.threads.each_ref().map(|thread| thread.pc);
        Gap::Mismatch { pcs, conditions: self.choices.clone() }
    }

    /// Runs one instruction of `side` that is no branch, effect or return.
    pub(crate) fn step(&mut self, terms: &mut Terms, pair: &Pair, side: Side) -> Result<(), Gap> {
        let inst = self.next(pair, side)?;
        if self.is_at_effect(terms, pair, side) {
            return Err(Gap::Malformed);
        }
        self.moved[side.index()] = true;
        self.with_needs(terms, pair, side, |terms, thread, needs| {
            thread.step(terms, &pair.callees, inst, needs)
        })
    }

    /// Whether `side` is at a print, or at a call that the other side must match. A call needs no
    /// match if it only computes a value, and either always returns or has been seen to.
    pub(crate) fn is_at_effect(&self, terms: &mut Terms, pair: &Pair, side: Side) -> bool {
        let thread = &self.threads[side.index()];
        match self.next(pair, side) {
            Ok(&Inst::Call { callee: number, ref args, .. }) => {
                let callee = &pair.callees[number];
                let mut has_returned = || {
                    let operands =
                        thread.call_operands(callee, &thread.read(args, &mut Needs::new())?);
                    let returns = returns(terms, number, &operands)?;
                    self.facts.lookup(terms, returns)
                };
                !callee.effects.is_pure()
                    || (callee.needs_contract && side == Side::After)
                    || (callee.effects.may_loop && has_returned() != Some(true))
            }
            next => matches!(next, Ok(Inst::Print(_))),
        }
    }

    /// The condition of the branch that `side` is at.
    pub(crate) fn condition(
        &mut self,
        terms: &mut Terms,
        pair: &Pair,
        side: Side,
    ) -> Result<Term, Gap> {
        let &Inst::Branch(register, _) = self.next(pair, side)? else { return Err(Gap::Malformed) };
        let value = self.read(terms, pair, side, &[register])?[0];
        terms.apply(Operator::And, &[value, Term::TRUE]).ok_or(Gap::Stuck(side))
    }

    /// Narrows the path to the states in which the branch of `side` goes this way, and follows it.
    pub(crate) fn follow(
        &mut self,
        terms: &mut Terms,
        pair: &Pair,
        side: Side,
        outcome: bool,
    ) -> Result<(), Gap> {
        let condition = self.condition(terms, pair, side)?;
        let &Inst::Branch(_, [yes, no]) = self.next(pair, side)? else {
            return Err(Gap::Malformed);
        };
        if self.facts.lookup(terms, condition).is_none() {
            let (condition, positive) = terms.polarity(condition);
            self.choices.push((condition, positive == outcome));
        }
        self.facts.assign(terms, condition, outcome);
        self.threads[side.index()].pc = if outcome { yes } else { no };
        self.moved[side.index()] = true;
        Ok(())
    }

    /// Runs the print or call that both sides are at, and gives what must hold for them to match.
    pub(crate) fn effect(&mut self, terms: &mut Terms, pair: &Pair) -> Result<Claims, Gap> {
        let claims = match (self.next(pair, Side::Before)?, self.next(pair, Side::After)?) {
            (Inst::Print(old), Inst::Print(new)) => {
                let values = self.read_both(terms, pair, [old, new])?;
                Claims::equal(Subject::Printed, values, Vec::new())
            }
            (&Inst::Call { callee: old, .. }, &Inst::Call { callee: new, .. })
                if let Some(contract) = pair.contract([old, new]) =>
            {
                self.call_under(terms, pair, contract)?
            }
            (
                &Inst::Call { callee: number, dest: old_dest, args: ref old, .. },
                &Inst::Call { callee: other, dest: new_dest, args: ref new, .. },
            ) if number == other && !pair.callees[number].needs_contract => {
                let callee = &pair.callees[number];
                let args = self.read_both(terms, pair, [old, new])?;
                let values =
                    [0, 1].map(|side| self.threads[side].call_operands(callee, &args[side]));
                for (thread, dest) in self.threads.iter_mut().zip([old_dest, new_dest]) {
                    thread
                        .finish_call(terms, number, callee, dest, &values[0])
                        .ok_or(Gap::Stuck(Side::After))?;
                }
                // The callee may never return, so a later error of `before` excuses nothing.
                let debts = std::mem::take(&mut self.debts);
                let returned =
                    returns(terms, number, &values[0]).filter(|_| callee.effects.is_pure());
                Claims {
                    then: Vec::from_iter(returned),
                    ..Claims::equal(Subject::Passed, values, debts)
                }
            }
            _ => return Err(self.mismatch()),
        };
        self.threads.iter_mut().for_each(|thread| thread.pc += 1);
        self.moved = [true; 2];
        Ok(claims)
    }

    /// Runs the calls that both sides are at, which are those of `contract`.
    fn call_under(
        &mut self,
        terms: &mut Terms,
        pair: &Pair,
        contract: &Contract,
    ) -> Result<Claims, Gap> {
        let (mut values, mut dests) = (Values::default(), [None; 2]);
        for side in Side::BOTH {
            let (dest, args) = self.next(pair, side)?.operands();
            (dests[side.index()], values.args[side.index()]) =
                (dest, self.read(terms, pair, side, args)?);
        }
        let callees = contract.functions.map(|number| &pair.callees[number]);
        let uses_memory = callees.iter().any(|callee| callee.effects.uses_memory);
        let heaps = self.threads.each_ref().map(|thread| {
            [thread.shape, thread.cells].into_iter().filter(|_| uses_memory).collect()
        });
        let mut claims = Claims::equal(Subject::Passed, heaps, std::mem::take(&mut self.debts));
        let conditions = values.conditions(terms, &contract.requires).ok_or(Gap::Malformed)?;
        claims.contract =
            Some((conditions, Gap::Contract(contract.functions, Box::new(values.clone()))));

        let operands =
            [0, 1].map(|side| self.threads[side].call_operands(callees[side], &values.args[side]));
        for side in 0..2 {
            // The heaps are equal again afterwards, so the function of `before` stands for both.
            self.threads[side]
                .finish_call(terms, contract.functions[0], callees[0], None, &operands[0])
                .ok_or(Gap::Malformed)?;
            // A call term is the result of a function of `before`, which that of `after` need not equal.
            let outcome = [Operator::Call, Operator::Uninterpreted][side];
            let number = contract.functions[side].try_into().map_err(|_| Gap::Malformed)?;
            values.results[side] = contract.returns[side]
                .and_then(|ty| terms.apply(outcome(number, Sort::Value(ty)), &operands[side]));
        }
        claims.then = values.assume(terms, &contract.ensures).ok_or(Gap::Malformed)?;
        for ((thread, dest), result) in self.threads.iter_mut().zip(dests).zip(values.results) {
            if dest.is_some() {
                thread.write(dest, result.ok_or(Gap::Malformed)?);
            }
        }
        Ok(claims)
    }

    /// What must hold for the returns that both sides are at to match.
    pub(crate) fn finish(&mut self, terms: &mut Terms, pair: &Pair) -> Result<Claims, Gap> {
        let (Inst::Return(old), Inst::Return(new)) =
            (self.next(pair, Side::Before)?, self.next(pair, Side::After)?)
        else {
            return Err(self.mismatch());
        };
        let (mut values, contract) = match &pair.own_contract {
            None => (self.read_both(terms, pair, [old, new])?, None),
            Some(contract) => {
                let (mut values, _) = contract.on_entry(terms, &pair.code);
                for (side, result) in Side::BOTH.into_iter().zip([old, new]) {
                    values.results[side.index()] =
                        self.read(terms, pair, side, result)?.first().copied();
                }
                let conditions =
                    values.conditions(terms, &contract.ensures).ok_or(Gap::Malformed)?;
                (
                    Default::default(),
                    Some((conditions, Gap::Contract(contract.functions, Box::new(values)))),
                )
            }
        };
        for (values, thread) in values.iter_mut().zip(&self.threads) {
            values.push(thread.shape);
            values.extend((!pair.ends_program).then_some(thread.cells));
        }
        Ok(Claims {
            contract,
            ..Claims::equal(Subject::Returned, values, std::mem::take(&mut self.debts))
        })
    }

    /// Shows `claims` from the facts.
    pub(crate) fn prove(&mut self, terms: &mut Terms, claims: &Claims) -> Result<(), Gap> {
        if let Some(&debt) = claims.debts.iter().find(|it| !self.facts.implies(terms, it.condition))
        {
            return Err(Gap::Debt(debt));
        }
        let [old, new] = &claims.values;
        if let Some((&x, &y)) = old.iter().zip(new).find(|&(&x, &y)| !self.facts.equal(terms, x, y))
        {
            return Err(Gap::Unequal(claims.subject, [x, y]));
        }
        if let Some((conditions, gap)) = &claims.contract
            && !conditions.iter().all(|&condition| self.facts.implies(terms, condition))
        {
            return Err(gap.clone());
        }
        claims.then.iter().for_each(|&fact| self.facts.assume(terms, fact));
        Ok(())
    }

    /// Whether no state is on this path, or `before` fails in each by its next instruction.
    pub(crate) fn is_impossible(&self, terms: &mut Terms, pair: &Pair) -> bool {
        let mut ahead = self.clone();
        // Only the needs matter, which are assumed even if the instruction cannot be evaluated.
        let _ = match self.next(pair, Side::Before) {
            Ok(Inst::Print(args) | Inst::Call { args, .. })
                if self.is_at_effect(terms, pair, Side::Before) =>
            {
                ahead.read(terms, pair, Side::Before, args).map(drop)
            }
            Ok(inst @ (Inst::Branch(..) | Inst::Return(_))) => {
                ahead.read(terms, pair, Side::Before, inst.operands().1).map(drop)
            }
            _ => ahead.step(terms, pair, Side::Before),
        };
        ahead.facts.contradict(terms)
    }

    fn read_both(
        &mut self,
        terms: &mut Terms,
        pair: &Pair,
        [old, new]: [&[Reg]; 2],
    ) -> Result<[Operands; 2], Gap> {
        if old.len() != new.len() {
            return Err(self.mismatch());
        }
        Ok([self.read(terms, pair, Side::Before, old)?, self.read(terms, pair, Side::After, new)?])
    }

    fn read(
        &mut self,
        terms: &mut Terms,
        pair: &Pair,
        side: Side,
        registers: &[Reg],
    ) -> Result<Operands, Gap> {
        self.with_needs(terms, pair, side, |_, thread, needs| thread.read(registers, needs))
    }

    /// Runs `action` on one side, and assumes or owes what it needs.
    fn with_needs<T>(
        &mut self,
        terms: &mut Terms,
        pair: &Pair,
        side: Side,
        action: impl FnOnce(&mut Terms, &mut Thread, &mut Needs) -> Option<T>,
    ) -> Result<T, Gap> {
        let (place, mut needs) = (self.places(pair)[side.index()], Needs::new());
        let pc = self.threads[side.index()].pc;
        let is_guaranteed = pair.code[side.index()].guaranteed.contains(&pc);
        let result = action(terms, &mut self.threads[side.index()], &mut needs);
        for (condition, hazard) in needs {
            let debt = Debt { condition, cause: Some((hazard, place)) };
            match side {
                _ if self.facts.lookup(terms, condition) == Some(true) => {}
                _ if is_guaranteed && self.facts.implies(terms, condition) => {}
                _ if is_guaranteed => {
                    // What follows is not what the program does, so nothing may be learnt from it.
                    self.threads[side.index()].pc = pc;
                    return Err(Gap::Unproved(condition));
                }
                Side::Before => self.facts.assume(terms, condition),
                Side::After if result.is_none() => return Err(Gap::Debt(debt)),
                Side::After => self.debts.push(debt),
            }
        }
        result.ok_or(Gap::Stuck(side))
    }
}

/// Two lists of one length that must be equal, and debts that must be settled.
#[must_use]
pub(crate) struct Claims {
    subject: Subject,
    values: [Operands; 2],
    debts: Vec<Debt>,
    /// What is known once the effect is over, and must not be used to show the rest.
    then: Vec<Term>,
    /// The conditions that a contract sets, and the gap if one of them is not met.
    contract: Option<(Vec<Term>, Gap)>,
}

impl Claims {
    fn equal(subject: Subject, values: [Operands; 2], debts: Vec<Debt>) -> Claims {
        Claims { subject, values, debts, then: Vec::new(), contract: None }
    }
}
