//! Replaces symbols by terms.

use rustc_hash::FxHashMap;

use super::{Operands, Operator, Term, Terms};

/// Values for some symbols.
pub(crate) struct Instance {
    first: u32,
    replaced: FxHashMap<Term, Term>,
}

impl Instance {
    /// `None` unless there is one value of the right sort for each symbol.
    pub(crate) fn new(terms: &Terms, symbols: &[Term], values: &[Term]) -> Option<Instance> {
        let mut instance = Instance { first: u32::MAX, replaced: FxHashMap::default() };
        for (&symbol, &value) in symbols.iter().zip(values) {
            let (Operator::Symbol(number, sort), _) = terms.view(symbol) else { return None };
            instance.first = instance.first.min(number);
            instance.replaced.insert(symbol, Some(value).filter(|_| terms.sort(value) == sort)?);
        }
        (symbols.len() == values.len()).then_some(instance)
    }

    pub(crate) fn of(&mut self, terms: &mut Terms, term: Term) -> Option<Term> {
        terms.substitute(term, self.first, &mut self.replaced)
    }
}

impl Terms {
    /// `root` with its symbols replaced at once as `replaced` says, which is also the memo.
    /// No key of `replaced` may be a symbol numbered below `first`.
    pub(crate) fn substitute(
        &mut self,
        root: Term,
        first: u32,
        replaced: &mut FxHashMap<Term, Term>,
    ) -> Option<Term> {
        let image = |terms: &Terms, replaced: &FxHashMap<Term, Term>, term: Term| {
            if terms.has_symbol_from(term, first) {
                replaced.get(&term).copied()
            } else {
                Some(term)
            }
        };
        let mut pending = Operands::from_slice(&[root]);
        while let Some(&term) = pending.last() {
            if image(self, replaced, term).is_some() {
                pending.pop();
                continue;
            }
            let (operator, operands) = self.view(term);
            match operands.iter().map(|&x| image(self, replaced, x)).collect::<Option<Operands>>() {
                None => pending.extend_from_slice(operands),
                Some(new) => {
                    let new = if *new == *operands { term } else { self.apply(operator, &new)? };
                    replaced.insert(term, new);
                }
            }
        }
        image(self, replaced, root)
    }
}
