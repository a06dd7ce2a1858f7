//! Runs one letter on the symbolic machine.

use std::rc::Rc;

use katval_kat::{Action, Arena, Expr, Test};

use super::{Letters, Meaning, Question, Symbol};
use crate::symbolic::code::{Inst, Reg, Regs};
use crate::symbolic::machine::{Needs, Thread};
use crate::symbolic::term::{Sort, Term};

/// A state: the value of each variable, in the order of [`Letters::variables`]. No variable may be
/// declared between making a state and using it.
pub(crate) type Values = Vec<Term>;

impl Letters {
    /// The state about which nothing is known.
    pub(crate) fn start(&mut self) -> Values {
        let sorts = self.variables.values().zip(0..);
        sorts.map(|(&sort, number)| self.terms.input(number, sort)).collect()
    }

    /// The variables that an opaque letter may touch.
    fn exposed(&self) -> Regs {
        self.variables.keys().copied().filter(|variable| !self.locals.contains(variable)).collect()
    }

    /// The instructions that `action` stands for.
    pub(crate) fn action_code(&mut self, action: Action) -> Rc<[Inst]> {
        let exit = match self.actions.get(&action) {
            Some(Meaning::Run(code)) => return code.clone(),
            Some(Meaning::Exit(keep)) => Some(keep.clone()),
            None => None,
        };
        let (hidden, variables, locals) =
            (self.hidden, self.variables.clone(), self.locals.clone());
        let others = variables.iter().filter(|&(&variable, _)| variable != hidden);
        let mut code = Vec::new();
        match exit {
            // An opaque action may have no run, so not even an exit forgets the hidden state.
            Some(keep) => {
                let (kept, _) = keep.operands();
                code.push(keep);
                for (&variable, &sort) in others.filter(|&(&variable, _)| Some(variable) != kept) {
                    code.push(self.apply(variable, sort, Symbol::Forgotten, Regs::new()));
                }
            }
            None => {
                let all = self.exposed();
                code.push(self.apply(hidden, Sort::Opaque, Symbol::Action(action), all));
                for (&variable, &sort) in others.filter(|(it, _)| !locals.contains(it)) {
                    let args = Regs::from_slice(&[hidden]);
                    code.push(self.apply(variable, sort, Symbol::Part(variable), args));
                }
            }
        }
        code.into()
    }

    /// Instructions that compute `test` into `dest`. `None` for a test of failure.
    pub(crate) fn test_code(&mut self, test: Test, dest: Reg) -> Option<Vec<Inst>> {
        match self.tests.get(&test) {
            Some(Question::Holds(code)) => {
                let (mut code, answer) = (code.to_vec(), self.answer);
                code.last_mut()?.renumber(|it| if it == answer { dest } else { it }, |pc| pc);
                Some(code)
            }
            Some(Question::Fails(_)) => None,
            None => {
                let all = self.exposed();
                Some(vec![self.apply(dest, Sort::BOOL, Symbol::Test(test), all)])
            }
        }
    }

    /// The instructions of those letters in `exprs` that are not opaque.
    pub(crate) fn written_code(&self, arena: &Arena, exprs: &[Expr]) -> Vec<&Inst> {
        let mut code = Vec::new();
        for action in arena.actions_in(exprs.iter().copied()) {
            if let Some(Meaning::Run(insts)) = self.actions.get(&action) {
                code.extend(insts.iter());
            }
        }
        for test in arena.tests_in(exprs.iter().copied()) {
            if let Some(Question::Holds(insts)) = self.tests.get(&test) {
                code.extend(insts);
            }
        }
        code
    }

    /// Makes the change of `action`, and gives the condition under which it has a run.
    pub(crate) fn perform(&mut self, action: Action, state: &mut Values) -> Option<Term> {
        let code = self.action_code(action);
        Some(self.run(&code, state)?.completes)
    }

    /// The condition under which `test` holds in `state`.
    pub(crate) fn ask(&mut self, test: Test, state: &Values) -> Option<Term> {
        let mut state = state.clone();
        if let Some(&Question::Fails(action)) = self.tests.get(&test) {
            let completes = self.perform(action, &mut state)?;
            return Some(self.terms.not(completes));
        }
        let code = self.test_code(test, self.answer)?;
        let Outcome { completes, result } = self.run(&code, &mut state)?;
        result.filter(|&it| completes == Term::TRUE && self.terms.sort(it) == Sort::BOOL)
    }

    /// `None` if the machine cannot run `code`, or it would leave a variable without a value of its
    /// sort. Only unreachable Bril can be like that, and no fact is ever found about it.
    fn run(&mut self, code: &[Inst], state: &mut Values) -> Option<Outcome> {
        let place = |register: Reg| self.variables.get_index_of(&register);
        let heap = self.surroundings.and_then(|it| Some([place(it.shape)?, place(it.cells)?]));
        let mut thread = Thread::empty(&mut self.terms);
        let mut outcome = Outcome { completes: Term::TRUE, result: None };
        for inst in code {
            let ((dest, args), mut needs) = (inst.operands(), Needs::new());
            for &arg in args {
                place(arg).inspect(|&at| thread.write(Some(arg), state[at]));
            }
            if let Some([shape, cells]) = heap {
                (thread.shape, thread.cells) = (state[shape], state[cells]);
            }
            let stepped = thread.step(&mut self.terms, &self.callees, inst, &mut needs);
            for (need, _) in needs {
                outcome.completes = self.terms.and(outcome.completes, need);
            }
            if outcome.completes == Term::FALSE {
                break;
            }
            stepped?;
            if let Some([shape, cells]) = heap {
                (state[shape], state[cells]) = (thread.shape, thread.cells);
            }
            outcome.result = dest.and_then(|dest| thread.slot(dest)?.value);
            if let Some(at) = dest.and_then(place) {
                state[at] =
                    outcome.result.filter(|&it| self.terms.sort(it) == self.variables[at])?;
            }
        }
        Some(outcome)
    }
}

struct Outcome {
    /// The condition under which no instruction fails.
    completes: Term,
    /// What the last instruction wrote.
    result: Option<Term>,
}
