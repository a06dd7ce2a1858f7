//! Gives letters to flow's assignments and predicates. This is trusted.
//!
//! A new letter is called `name`, or else by its text. `names` are the user's names for assignments,
//! runs of them and conditions.

use indexmap::IndexSet;
use katval_ir::Name;
use katval_ir::flow::{Cond, EQUALS, Effect, Term};
use katval_kat::{Abbreviations, Arena, Expr, Guard};

use crate::letters::{Letters, Meaning, Question, Symbol};
use crate::symbolic::code::{Inst, Reg};
use crate::symbolic::term::{Axiom, Operator, Pattern, Sort};

impl Letters {
    /// The product of the letters for `run`.
    pub(crate) fn effects(
        &mut self,
        arena: &mut Arena,
        names: &Abbreviations,
        run: &[Effect],
        name: Option<&str>,
    ) -> Expr {
        let name = name.filter(|_| run.len() == 1);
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
                    let operator = letters.function(function);
                    letters.call(&mut code, dest, operator, args);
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
                    let operator = letters.predicate(predicate, args);
                    letters.call(&mut code, dest, operator, args);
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

    /// The axiom that two terms are equal for all values of their variables. If both could be read
    /// as conditions, there is a second axiom that says the same of the predicates with those names.
    pub(crate) fn axioms(&mut self, sides: &[Term; 2]) -> Vec<Axiom> {
        let mut variables = IndexSet::new();
        let of_terms = sides.each_ref().map(|side| self.pattern(side, &mut variables));
        let [left, right] = of_terms.clone().map(|side| match side {
            Pattern::Apply(Operator::Uninterpreted(name, _), args) => {
                Some(Pattern::Apply(Operator::Uninterpreted(name, Sort::BOOL), args))
            }
            _ => None,
        });
        [of_terms].into_iter().chain(left.zip(right).map(Axiom::from)).collect()
    }

    fn pattern<'t>(&mut self, term: &'t Term, variables: &mut IndexSet<&'t Name>) -> Pattern {
        match term {
            Term::Var(name) => Pattern::Variable(variables.insert_full(name).0),
            Term::Apply(function, args) => {
                let args = args.iter().map(|arg| self.pattern(arg, variables)).collect();
                Pattern::Apply(self.function(function), args)
            }
        }
    }

    fn function(&mut self, name: &Name) -> Operator {
        let number = self.number(Symbol::Named(name.clone()));
        if is_numeral(name) {
            Operator::Numeral(number)
        } else {
            Operator::Uninterpreted(number, Sort::Opaque)
        }
    }

    fn predicate(&mut self, name: &Name, args: &[Term]) -> Operator {
        if &**name != EQUALS || args.len() != 2 {
            return Operator::Uninterpreted(self.number(Symbol::Named(name.clone())), Sort::BOOL);
        }
        if let [Term::Var(flag), Term::Apply(value, _)] | [Term::Apply(value, _), Term::Var(flag)] =
            args
            && is_numeral(value)
        {
            let flag = self.variable(flag);
            self.flags.insert(flag);
        }
        Operator::Same
    }

    /// Adds to `code` the instructions for `dest := operator(args)`.
    fn call(&mut self, code: &mut Vec<Inst>, dest: Reg, operator: Operator, args: &[Term]) {
        let operand = |arg: &Term| match arg {
            Term::Var(name) => self.variable(name),
            Term::Apply(function, args) => {
                let name =
                    if args.is_empty() { function.to_string() } else { format!("{function}(..)") };
                let (temporary, operator) = (self.temporary(&name), self.function(function));
                self.call(code, temporary, operator, args);
                temporary
            }
        };
        let args = args.iter().map(operand).collect();
        code.push(Inst::Apply { operator, dest, args });
    }
}

fn is_numeral(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_digit())
}
