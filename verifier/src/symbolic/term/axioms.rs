//! Equations about uninterpreted functions that the user assumes, such as `add(x, y) = add(y, x)`.
//!
//! Each term has a list of *forms*: applications that the axioms show to be equal to it. A new
//! application is rewritten by the axioms, in both directions and for a limited time, and if it comes
//! to a form of an old term then the old term is used. Two terms that already exist are never joined,
//! so some consequences are missed, but every equality that is used follows from the axioms.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Operands, Operator, Sort, Term, Terms};

/// How many forms are looked for when a term is made.
const MAX_FORMS: usize = 32;
/// How many rewrites deep the parts of a rewritten term are rewritten themselves.
const MAX_DEPTH: usize = 3;
/// Steps of matching for one new term, with all its parts.
const FUEL: usize = 4_000;

/// A term with variables of sort [`Sort::Opaque`]. It comes from flow, where nesting is limited.
#[derive(Clone, Debug)]
pub(crate) enum Pattern {
    Variable(usize),
    Apply(Operator, Vec<Pattern>),
}

/// Two patterns of one sort that are equal for all values of their variables.
pub(crate) type Axiom = [Pattern; 2];

type Form = (Operator, Operands);
type Binding = FxHashMap<usize, Term>;

#[derive(Default)]
pub(super) struct Theory {
    axioms: Arc<[Axiom]>,
    forms: FxHashMap<Term, Vec<Form>>,
    fuel: usize,
}

impl Theory {
    pub(super) fn is_empty(&self) -> bool {
        self.axioms.is_empty()
    }
}

impl Terms {
    /// Makes the terms that are built from now on obey `axioms`.
    pub(crate) fn assuming(mut self, axioms: Arc<[Axiom]>) -> Terms {
        self.theory.axioms = axioms;
        self
    }

    pub(crate) fn axioms(&self) -> Arc<[Axiom]> {
        self.theory.axioms.clone()
    }

    /// A term that the axioms make equal to this application.
    pub(super) fn modulo_axioms(&mut self, operator: Operator, operands: &[Term]) -> Term {
        self.theory.fuel = FUEL;
        self.representative((operator, operands.into()), MAX_DEPTH)
    }

    fn representative(&mut self, form: Form, depth: usize) -> Term {
        if let Some(&term) = self.known.get(&form) {
            return term;
        }
        // A numeral stays itself, so that it is seen to differ from the others.
        let is_rewritten = depth > 0 && !matches!(form.0, Operator::Numeral(_));
        let mut forms = vec![form.clone()];
        let old = is_rewritten.then(|| self.find_old(&mut forms, depth - 1)).flatten();
        let sort = if let Operator::Uninterpreted(_, sort) = form.0 { sort } else { Sort::Opaque };
        let term = old.unwrap_or_else(|| self.intern(form.0, &form.1, sort));
        forms.iter().for_each(|form| _ = self.known.entry(form.clone()).or_insert(term));
        self.theory.forms.entry(term).or_default().extend(forms);
        term
    }

    /// Adds to `forms` what they can be rewritten to, until that is a term that exists.
    fn find_old(&mut self, forms: &mut Vec<Form>, depth: usize) -> Option<Term> {
        let axioms = self.axioms();
        let rules = || axioms.iter().flat_map(|[left, right]| [(left, right), (right, left)]);
        for next in 0..MAX_FORMS {
            let form = forms.get(next)?.clone();
            for (left, right) in rules() {
                for binding in self.match_form(left, &form, Binding::default()) {
                    let Pattern::Apply(operator, parts) = right else {
                        match self.instantiate(right, &binding, depth) {
                            Some(term) => return Some(term),
                            None => continue,
                        }
                    };
                    let parts = parts.iter().map(|part| self.instantiate(part, &binding, depth));
                    let Some(operands) = parts.collect() else { continue };
                    let new = (*operator, operands);
                    if self.known.contains_key(&new) || matches!(operator, Operator::Numeral(_)) {
                        return Some(self.representative(new, depth));
                    }
                    if !forms.contains(&new) {
                        forms.push(new);
                    }
                }
            }
        }
        None
    }

    /// `None` if `pattern` has a variable that is not bound.
    fn instantiate(&mut self, pattern: &Pattern, binding: &Binding, depth: usize) -> Option<Term> {
        match pattern {
            Pattern::Variable(variable) => binding.get(variable).copied(),
            Pattern::Apply(operator, parts) => {
                let parts = parts.iter().map(|part| self.instantiate(part, binding, depth));
                let operands = parts.collect::<Option<_>>()?;
                Some(self.representative((*operator, operands), depth))
            }
        }
    }

    /// The ways to extend `binding` so that `pattern`, which is no variable, is `form`.
    fn match_form(&mut self, pattern: &Pattern, form: &Form, binding: Binding) -> Vec<Binding> {
        let Pattern::Apply(operator, parts) = pattern else { return Vec::new() };
        if self.theory.fuel == 0 || (*operator, parts.len()) != (form.0, form.1.len()) {
            return Vec::new();
        }
        self.theory.fuel -= 1;
        self.work += 1;
        parts.iter().zip(&form.1).fold(vec![binding], |bindings, (part, &operand)| {
            bindings.into_iter().flat_map(|it| self.match_term(part, operand, it)).collect()
        })
    }

    fn match_term(&mut self, pattern: &Pattern, term: Term, mut binding: Binding) -> Vec<Binding> {
        if let &Pattern::Variable(variable) = pattern {
            let agrees = *binding.entry(variable).or_insert(term) == term;
            return Vec::from_iter(agrees.then_some(binding));
        }
        let forms = self.theory.forms.get(&term).into_iter().flatten();
        let forms: Vec<Form> = forms.take(MAX_FORMS).cloned().collect();
        forms.iter().flat_map(|form| self.match_form(pattern, form, binding.clone())).collect()
    }
}
