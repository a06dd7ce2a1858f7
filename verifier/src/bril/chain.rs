//! The proof of one function, as a chain of checked links. This is trusted.
//!
//! Each link says that the code after it *refines* the code before it: where the earlier commits no
//! error, the later does the same as it. Refinement is transitive, so the links add up.
//!
//! A [`Chain`] is built from both ends, which start as the function in `before` and in `after`. A
//! [`Rewrite`] or a [`Detour`] moves one end towards the other. The chain is closed when the ends are the same code,
//! or by a lockstep proof of one against the other. Only this file can make a [`Closed`] chain, so
//! whatever chooses the rewrites and the schedule need not be trusted. The caller is trusted to close
//! a chain for every shared function, and to have each goal proved.

use std::sync::Arc;

use katval_ir::bril::Function;
use katval_ir::{Name, Span};
use katval_kat::Limits;

use super::Side;
use super::programs::Programs;
use super::rewrite::{Reshaping, Unfolding};
use crate::lockstep::check::Simulation;
use crate::lockstep::check::goal::Goal;
use crate::lockstep::check::pair::Pair;
use crate::lockstep::check::schedule::Schedule;
use crate::reorder::check::link::{Detour, Step};

/// A link that is made by [named rules](super::rewrite). At the `after` end a rule is used backwards,
/// so there it must keep errors too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Rewrite {
    Unfold(Side, Unfolding),
    /// This starts afresh from the function, so it comes first.
    Reshape(Side, Reshaping),
}

/// A proof in the making.
#[derive(Clone)]
pub(crate) struct Chain {
    /// The names of the function in `before` and in `after`.
    names: [Name; 2],
    rewrites: Vec<Rewrite>,
    detours: Vec<Arc<Detour>>,
    ends: Pair,
}

/// A whole proof that the function of `after` refines that of `before`.
pub(crate) struct Closed {
    names: [Name; 2],
    rewrites: Vec<Rewrite>,
    detours: Vec<Arc<Detour>>,
    /// The link between the ends, unless they are the same code.
    lockstep: Option<Box<Simulation>>,
}

/// Why a link does not hold, and at which instructions if that is known.
pub(crate) struct Broken {
    pub(crate) reason: String,
    pub(crate) places: Option<[Span; 2]>,
}

impl From<String> for Broken {
    fn from(reason: String) -> Broken {
        Broken { reason, places: None }
    }
}

impl Chain {
    /// Starts from two functions of [`Programs::shared`], and applies `rewrites` in order.
    pub(crate) fn new(
        programs: &Programs,
        functions: [&Function; 2],
        rewrites: &[Rewrite],
    ) -> Result<Self, Broken> {
        let mut ends = programs.pair(functions).ok_or(
            "the function is malformed, or its `phi` or speculation could not be lowered"
                .to_owned(),
        )?;
        for rewrite in rewrites {
            match *rewrite {
                Rewrite::Unfold(side, ref unfolding) => unfolding
                    .apply(&mut ends.code[side.index()], programs, side)
                    .ok_or("too many calls are unfolded".to_owned())?,
                Rewrite::Reshape(side, ref reshaping) => {
                    let code = reshaping.apply(programs, side, functions[side.index()]);
                    ends.code[side.index()] = code.ok_or("a rewrite does not apply".to_owned())?;
                }
            }
        }
        let names = functions.map(|it| it.name.clone());
        Ok(Chain { names, rewrites: rewrites.to_vec(), detours: Vec::new(), ends })
    }

    /// Changes the order of the loops at one end. `prove` must succeed only on a goal that is a theorem.
    pub(crate) fn reorder(
        mut self,
        step: Step,
        limits: &Limits,
        prove: impl FnOnce(&mut Goal) -> Result<(), String>,
    ) -> Result<Chain, Broken> {
        let (detour, ends) = Detour::new(&self.ends, step, limits, prove)?;
        self.detours.push(Arc::new(detour));
        Ok(Chain { ends, ..self })
    }

    /// What is left to prove.
    pub(crate) fn ends(&self) -> &Pair {
        &self.ends
    }

    /// Closes the chain if its ends are the same code.
    pub(crate) fn close_if_identical(&self) -> Option<Closed> {
        let (names, rewrites) = (self.names.clone(), self.rewrites.clone());
        let closed = Closed { names, rewrites, detours: Vec::new(), lockstep: None };
        (self.ends.is_identical() && self.detours.is_empty()).then_some(closed)
    }

    /// Closes the chain by a schedule. `prove` must succeed only on a goal that is a theorem.
    pub(crate) fn close_in_lockstep(
        self,
        schedule: Schedule,
        limits: &Limits,
        prove: impl FnOnce(&mut Goal) -> Result<(), String>,
    ) -> Result<Closed, Broken> {
        let mut simulation = Simulation::new(self.ends, schedule, limits)?;
        if let Some((reason, places)) = simulation.first_gap() {
            return Err(Broken { reason, places: Some(places) });
        }
        prove(&mut simulation.goal)?;
        let lockstep = Some(Box::new(simulation));
        Ok(Closed { names: self.names, rewrites: self.rewrites, detours: self.detours, lockstep })
    }
}

impl Closed {
    /// The same links for `functions`, if they hold in `programs` too.
    pub(crate) fn again(
        &self,
        programs: &Programs,
        functions: [&Function; 2],
        limits: &Limits,
    ) -> Option<Closed> {
        let mut chain = Chain::new(programs, functions, &self.rewrites).ok()?;
        for Detour { side, plan, lockstep, .. } in self.detours() {
            let step = (*side, plan.clone(), lockstep.schedule.clone());
            chain = chain.reorder(step, limits, |goal| goal.decide(limits)).ok()?;
        }
        match &self.lockstep {
            None => chain.close_if_identical(),
            Some(it) => chain
                .close_in_lockstep(it.schedule.clone(), limits, |goal| goal.decide(limits))
                .ok(),
        }
    }

    pub(crate) fn names(&self) -> &[Name; 2] {
        &self.names
    }

    pub(crate) fn rewrites(&self) -> &[Rewrite] {
        &self.rewrites
    }

    pub(crate) fn detours(&self) -> impl Iterator<Item = &Detour> {
        self.detours.iter().map(|detour| &**detour)
    }

    pub(crate) fn lockstep(&self) -> Option<&Simulation> {
        self.lockstep.as_deref()
    }
}
