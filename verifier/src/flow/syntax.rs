//! Gives letters to flow's assignments and predicates. This is trusted.
//!
//! A new letter is called `name`, or else by its text. `names` are the user's names for assignments,
//! runs of them and conditions.

use katval_ir::Name;
use katval_ir::flow::{Cond, Effect, Term};
use katval_kat::{Abbreviations, Arena, Expr, Guard};

use crate::letters::{Letters, Meaning, Question, Symbol};
use crate::symbolic::code::{Inst, Reg};
use crate::symbolic::term::Sort;

impl Letters {
    /// The product of the letters for `run`.
    pub(crate) fn effects(
        &mut self,
        arena: &mut Arena,
        names: &Abbreviations,
        run: &[Effect],
        name: &str,
    ) -> Expr {
        let name = (run.len() == 1).then_some(name);
        let factors: Vec<Expr> = run.iter().map(|it| self.effect(arena, names, it, name)).collect();
        arena.seq_all(factors)
    }

    pub(super) fn effect(
        &mut self,
        arena: &mut Arena,
        names: &Abbreviations,
        effect: &Effect,
        name: Option<&str>,
    ) -> Expr {
        let (variable, value) = match effect {
            Effect::Assign(variable, value) => (variable, value),
            Effect::Opaque(text) => {
                let named = names.get(text).filter(|&it| arena.as_guard(it).is_none());
                return named.unwrap_or_else(|| arena.action(text));
            }
        };
        let text = effect.to_string();
        let action = self.action(arena, &text, name.unwrap_or(&text), |letters| {
            let (dest, mut code) = (letters.variable(variable), Vec::new());
            match value {
                Term::Var(source) => {
                    code.push(Inst::Copy { dest, source: letters.variable(source) })
                }
                Term::Apply(function, args) => {
                    letters.call(&mut code, dest, Sort::Opaque, function, args);
                }
            }
            Meaning::Run(code.into())
        });
        arena.perform(action)
    }

    pub(crate) fn condition(
        &mut self,
        arena: &mut Arena,
        names: &Abbreviations,
        cond: &Cond,
        name: Option<&str>,
    ) -> Guard {
        let mut fold = |parts: &[Cond], unit, join: fn(&mut Arena, Guard, Guard) -> Guard| {
            let parts: Vec<_> =
                parts.iter().map(|it| self.condition(arena, names, it, None)).collect();
            parts.into_iter().rfold(unit, |rest, part| join(arena, part, rest))
        };
        match cond {
            Cond::Const(true) => Guard::TRUE,
            Cond::Const(false) => Guard::FALSE,
            Cond::And(parts) => fold(parts, Guard::TRUE, Arena::and),
            Cond::Or(parts) => fold(parts, Guard::FALSE, Arena::or),
            Cond::Not(inner) => {
                let inner = self.condition(arena, names, inner, None);
                arena.not(inner)
            }
            Cond::Predicate(predicate, args) => {
                let text = cond.to_string();
                let test = self.test(arena, &text, name.unwrap_or(&text), |letters| {
                    let (dest, mut code) = (letters.answer, Vec::new());
                    letters.call(&mut code, dest, Sort::BOOL, predicate, args);
                    Question::Holds(code)
                });
                arena.primitive(test)
            }
            Cond::Opaque(text) => {
                let named = names.get(text).and_then(|it| arena.as_guard(it));
                named.unwrap_or_else(|| arena.test(text))
            }
        }
    }

    fn variable(&mut self, name: &Name) -> Reg {
        let register = self.register(name);
        self.declare(register, Sort::Opaque)
    }

    /// Adds to `code` the instructions for `dest := function(args)`.
    fn call(
        &mut self,
        code: &mut Vec<Inst>,
        dest: Reg,
        sort: Sort,
        function: &Name,
        args: &[Term],
    ) {
        let operand = |arg: &Term| match arg {
            Term::Var(name) => self.variable(name),
            Term::Apply(function, args) => {
                let temporary = self.temporary(&format!("{function}(..)"));
                self.call(code, temporary, Sort::Opaque, function, args);
                temporary
            }
        };
        let args = args.iter().map(operand).collect();
        code.push(self.apply(dest, sort, Symbol::Named(function.clone()), args));
    }
}
