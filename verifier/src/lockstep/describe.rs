//! Puts terms and invariants into words, with the names that the programs use.
//!
//! A variable of `after` is written with a prime.

use indexmap::IndexMap;
use katval_ir::bril::Literal;
use rustc_hash::FxBuildHasher;

use crate::lockstep::Side;
use crate::lockstep::check::pair::Pair;
use crate::lockstep::check::schedule::Invariant;
use crate::symbolic::code::{Inst, Pc, Reg};
use crate::symbolic::state::State;
use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// Deeper parts of a term are left out, and so are later operands.
const MAX_DEPTH: usize = 4;
const MAX_OPERANDS: usize = 6;

pub(super) struct Namer<'a> {
    pair: &'a Pair,
    terms: &'a Terms,
    /// The variables that hold each term.
    holders: IndexMap<Term, Vec<String>, FxBuildHasher>,
    /// Whether it speaks of one side alone, and so needs no primes.
    is_one_sided: bool,
}

impl<'a> Namer<'a> {
    /// Names terms after the variables that hold them in `invariant`.
    pub(super) fn new(pair: &'a Pair, terms: &'a Terms, invariant: Option<&Invariant>) -> Self {
        let mut namer = Namer { pair, terms, holders: IndexMap::default(), is_one_sided: false };
        invariant.inspect(|invariant| namer.learn(&invariant.states));
        namer
    }

    /// Names terms after the variables of `side` that hold them in the first of `states` that has any.
    pub(super) fn of_side(
        pair: &'a Pair,
        terms: &'a Terms,
        side: Side,
        states: &[&[State; 2]],
    ) -> Self {
        let mut namer = Namer { pair, terms, holders: IndexMap::default(), is_one_sided: true };
        for &(register, slot) in states.iter().flat_map(|it| &it[side.index()].slots) {
            let name = namer.register(side, register);
            if let Some(value) = slot.value.filter(|_| !name.starts_with("shadow(")) {
                namer.holders.entry(value).or_default().push(name);
            }
        }
        namer
    }

    fn learn(&mut self, states: &[State; 2]) {
        for (side, state) in Side::BOTH.into_iter().zip(states) {
            let values =
                state.slots.iter().filter_map(|&(register, slot)| Some((register, slot.value?)));
            let mut names: Vec<_> =
                values.map(|(register, value)| (value, self.register(side, register))).collect();
            names.extend([
                (state.shape, primed("regions", side)),
                (state.cells, primed("memory", side)),
            ]);
            for (value, name) in names {
                self.holders.entry(value).or_default().push(name);
            }
        }
    }

    pub(super) fn register(&self, side: Side, register: Reg) -> String {
        let name = self.pair.code[side.index()].names.get(register).map_or("?", |name| name);
        if self.is_one_sided { name.into() } else { primed(name, side) }
    }

    /// Whether the pair is of flow programs, whose variables have no types.
    pub(super) fn is_flow(&self) -> bool {
        self.pair.code[0].params.first().is_some_and(|&(_, sort)| sort == Sort::Opaque)
    }

    /// The instruction at `pc`, by the label before it.
    pub(super) fn place(&self, side: Side, pc: Pc) -> String {
        let code = &self.pair.code[side.index()];
        let what = match code.insts.get(pc) {
            Some(Inst::Return(_)) if self.is_flow() => "the end".into(),
            Some(&Inst::Branch(condition, _)) if self.is_flow() => {
                format!("the test `{}`", code.names[condition])
            }
            Some(&Inst::Branch(condition, _)) => format!("`br {}`", code.names[condition]),
            Some(Inst::Print(_)) => "`print`".into(),
            Some(&Inst::Call { callee, .. }) => {
                format!("`call @{}`", self.pair.callees[callee].name)
            }
            Some(Inst::Return(_)) => "the return".into(),
            _ if code.labels.contains_key(&pc) => {
                return format!("the top of .{}", code.labels[&pc]);
            }
            _ => "an instruction".into(),
        };
        match (0..=pc).rev().find_map(|earlier| code.labels.get(&earlier)) {
            Some(label) => format!("{what} in .{label}"),
            None if code.labels.is_empty() => what,
            None => format!("{what} in the first block"),
        }
    }

    /// The conjuncts of `invariant`, which must be the one that this namer was made for.
    pub(super) fn invariant(&self, invariant: &Invariant) -> Vec<String> {
        let mut parts = Vec::new();
        for (&term, names) in &self.holders {
            let is_heap = matches!(self.terms.sort(term), Sort::Shape | Sort::Cells);
            let definition = match self.terms.view(term).0 {
                Operator::Input(..) if is_heap && names.len() > 1 => continue,
                Operator::Symbol(..) => None,
                _ if is_heap && names.len() > 1 => None,
                _ => Some(self.spell(term, MAX_DEPTH)),
            };
            let sides: Vec<String> = names.iter().cloned().chain(definition).collect();
            parts.extend((sides.len() > 1).then(|| sides.join(" = ")));
        }
        parts.extend(invariant.facts.iter().map(|&fact| self.spell(fact, MAX_DEPTH)));
        let debts = invariant.debts.iter().map(|&debt| self.spell(debt, MAX_DEPTH));
        parts.extend(debts.map(|debt| format!("after has not failed if {debt}")));
        parts
    }

    /// The `values` that the symbols of this namer's `invariant` get, in the words of `source`.
    pub(super) fn updates(
        &self,
        invariant: &Invariant,
        values: &[Term],
        source: &Namer,
    ) -> Vec<String> {
        let changed =
            invariant.symbols.iter().zip(values).filter(|(symbol, value)| symbol != value);
        let update = |(&symbol, &value)| {
            format!("{} := {}", self.term(symbol, 0), source.term(value, MAX_DEPTH))
        };
        changed.map(update).collect()
    }

    /// `term` as the source would have it: the variable that holds it, or else how it is computed.
    pub(super) fn in_source(&self, term: Term) -> Option<String> {
        let is_plain = self.is_plain(term, MAX_DEPTH);
        // Many variables may hold one constant, so naming any of them could mislead.
        let holders = self.holders.get(&term).filter(|_| self.terms.literal(term).is_none());
        match holders.map(|names| &names[0]) {
            // In flow, what was done to a variable is all that there is to say of it.
            Some(name) if is_plain && self.is_flow() => {
                let value = self.spell(term, MAX_DEPTH);
                Some(if value == *name {
                    format!("`{name}`")
                } else {
                    format!("`{name}` ({value})")
                })
            }
            Some(name) => Some(format!("`{name}`")),
            None => is_plain.then(|| format!("`{}`", self.spell(term, MAX_DEPTH))),
        }
    }

    /// That `fact` has `value`, if that can be said in the words of the source.
    pub(super) fn fact_in_source(&self, fact: Term, value: bool) -> Option<String> {
        if self.is_plain(fact, MAX_DEPTH) {
            return Some(format!("`{}`", self.fact(fact, value)));
        }
        Some(format!("`{}` is {value}", self.holders.get(&fact)?[0]))
    }

    /// Whether `term` is spelled with nothing but variables, constants and the program's operations.
    fn is_plain(&self, term: Term, depth: usize) -> bool {
        use Operator::{Add, And, Less, Mul, Not, Numeral, Same, Scalar, Uninterpreted};
        let is_named = |&it: &Term| self.holders.contains_key(&it) || self.is_plain(it, depth - 1);
        match self.terms.view(term) {
            (Operator::Const(_), _) => true,
            (Operator::Input(_, sort), _) => !matches!(sort, Sort::Shape | Sort::Cells),
            (Uninterpreted(..) | Numeral(_), _) if self.pair.functions.is_empty() => false,
            (
                Add | Mul | Less | Same | Not | And | Scalar(_) | Uninterpreted(..) | Numeral(_),
                operands,
            ) => depth > 0 && operands.iter().all(is_named),
            _ => false,
        }
    }

    pub(super) fn fact(&self, fact: Term, value: bool) -> String {
        if value { self.spell(fact, MAX_DEPTH) } else { self.negation(fact, MAX_DEPTH) }
    }

    /// The name of a variable that holds `term`, or else the term itself.
    fn term(&self, term: Term, depth: usize) -> String {
        match self.holders.get(&term).filter(|_| self.terms.literal(term).is_none()) {
            Some(names) => names[0].clone(),
            None => self.spell(term, depth),
        }
    }

    fn operand(&self, term: Term, depth: usize) -> String {
        use Operator::{Add, And, Less, Mul, Not, Same};
        let is_infix = matches!(self.terms.view(term).0, Add | Mul | Less | Same | And | Not);
        let text = self.term(term, depth.saturating_sub(1));
        if is_infix && text.contains(' ') { format!("({text})") } else { text }
    }

    fn negation(&self, term: Term, depth: usize) -> String {
        let operand = |term| self.operand(term, depth);
        match self.terms.view(term) {
            (Operator::Less, &[x, y]) => format!("{} >= {}", operand(x), operand(y)),
            (Operator::Same, &[x, y]) => format!("{} != {}", operand(y), operand(x)),
            _ => format!("!{}", operand(term)),
        }
    }

    fn spell(&self, term: Term, depth: usize) -> String {
        let (operator, operands) = self.terms.view(term);
        let operand = |term| self.operand(term, depth);
        let callee =
            |number: u32| self.pair.callees.get(number as usize).map_or("?", |it| &it.name);
        let function = match (operator, operands) {
            (Operator::Const(Literal::Char(value)), _) => return format!("{value:?}"),
            (Operator::Const(literal), _) => return literal.to_argument(),
            (Operator::Input(number, _), _) if self.is_one_sided => return self.input(number),
            (Operator::Input(number, _), _) => return format!("entry({})", self.input(number)),
            (Operator::Symbol(number, _), _) => {
                return self
                    .holders
                    .get(&term)
                    .map_or(format!("?{number}"), |names| names[0].clone());
            }
            _ if depth == 0 => return "...".into(),
            (Operator::Add, &[x, y]) => return self.sum(x, y, depth),
            (Operator::Mul, &[x, y]) => return format!("{} * {}", operand(x), operand(y)),
            (Operator::Less, &[x, y]) => return format!("{} < {}", operand(x), operand(y)),
            (Operator::Same, &[x, y]) => return format!("{} == {}", operand(y), operand(x)),
            (Operator::And, &[x, y]) => return format!("{} & {}", operand(x), operand(y)),
            (Operator::Not, &[x]) => return self.negation(x, depth),
            (Operator::Choose(count), &[x]) => {
                return format!("choose({}, {count})", self.term(x, depth - 1));
            }
            (Operator::Pointer, &[region, Term::ZERO]) => return self.term(region, depth),
            (Operator::Pointer, &[region, offset]) => {
                return format!("{}[{}]", operand(region), operand(offset));
            }
            (Operator::Uninterpreted(number, _) | Operator::Numeral(number), _) => {
                let name = self.pair.functions.get(number as usize).map_or("?", |name| name);
                if operands.is_empty() {
                    return name.to_owned();
                }
                name.to_owned()
            }
            (Operator::Scalar(op), _) => op.name().to_owned(),
            (Operator::Call(number, Sort::Value(_)), _) => format!("@{}", callee(number)),
            (Operator::Call(number, _), _) => format!("after@{}", callee(number)),
            (Operator::Returns(number), _) => format!("returns@{}", callee(number)),
            (Operator::NewRegion(_), _) => "new".into(),
            (Operator::InBounds, _) => "in_bounds".into(),
            (Operator::IsChar, _) => "is_char".into(),
            _ => format!("{operator:?}").to_lowercase(),
        };
        let shown = operands.iter().take(MAX_OPERANDS).map(|&it| self.term(it, depth - 1));
        let shown: Vec<String> =
            shown.chain((operands.len() > MAX_OPERANDS).then(|| "...".into())).collect();
        format!("{function}({})", shown.join(", "))
    }

    fn sum(&self, x: Term, y: Term, depth: usize) -> String {
        let negated = |term| match self.terms.view(term) {
            (Operator::Mul, &[inner, factor]) if self.terms.as_int(factor) == Some(-1) => {
                Some(self.operand(inner, depth))
            }
            _ => {
                self.terms.as_int(term).filter(|&it| it < 0).map(|it| it.unsigned_abs().to_string())
            }
        };
        match (negated(x), negated(y)) {
            (_, Some(subtracted)) => format!("{} - {subtracted}", self.operand(x, depth)),
            (Some(subtracted), _) => format!("{} - {subtracted}", self.operand(y, depth)),
            _ => format!("{} + {}", self.operand(x, depth), self.operand(y, depth)),
        }
    }

    fn input(&self, number: u32) -> String {
        let params = Side::BOTH.into_iter().flat_map(|side| {
            self.pair.code[side.index()].params.iter().map(move |&(register, _)| (side, register))
        });
        match (number as usize).checked_sub(2).and_then(|at| params.into_iter().nth(at)) {
            Some((side, register)) => self.register(side, register),
            None => if number == 0 { "regions" } else { "memory" }.into(),
        }
    }
}

fn primed(name: &str, side: Side) -> String {
    format!("{name}{}", if side == Side::After { "'" } else { "" })
}

/// `term` in words, where `names` gives the names of some terms.
pub(crate) fn spell(pair: &Pair, terms: &Terms, names: &[(Term, String)], term: Term) -> String {
    let holders = names.iter().map(|(term, name)| (*term, vec![name.clone()])).collect();
    Namer { holders, ..Namer::new(pair, terms, None) }.term(term, MAX_DEPTH)
}
