//! Two lowered, well-typed programs whose functions correspond. This is trusted.

use std::sync::Arc;

use katval_ir::bril::{Arith, Function, Lowered, Op, Program};
use katval_ir::{Error, Name, Span};

use super::callees::{Callees, summarise};
use super::linkage::Linkage;
use super::lower::lower;
use super::{Defect, Side};
use crate::lockstep::check::contract::Contract;
use crate::lockstep::check::pair::Pair;
use crate::symbolic::callee::Summary;
use crate::symbolic::code::Code;

#[derive(Clone)]
pub(crate) struct Programs<'p> {
    pub(super) both: [&'p Program; 2],
    pub(crate) callees: Callees<'p>,
    pub(super) summaries: Arc<[Summary]>,
    contracts: Arc<[Contract]>,
    /// The functions that must each be proved.
    pairs: Vec<[&'p Function; 2]>,
    pub(super) nans_differ: bool,
    /// Which functions correspond, if only runs of `main` count.
    pub(super) linkage: Option<Linkage>,
}

impl<'p> Programs<'p> {
    /// Checks the types, and that `after` has the functions that it must.
    pub(crate) fn new(before: &'p Lowered, after: &'p Lowered) -> Result<Self, Defect> {
        Self::check(before, after, |_| true)
    }

    /// The same where only runs of `main` count. `link` says which functions correspond.
    pub(crate) fn whole(
        before: &'p Lowered,
        after: &'p Lowered,
        link: impl FnOnce(&Callees<'p>) -> Linkage,
    ) -> Result<Self, Defect> {
        let in_before = |it| Defect { side: Side::Before, error: Error::new(it, Span::default()) };
        let programs = Self::check(before, after, |name| name == "main")?;
        before.program().function("main").ok_or(in_before("a whole program needs a `@main`"))?;
        programs
            .linked(link(&programs.callees))
            .ok_or(in_before("the functions do not correspond as is claimed"))
    }

    /// The programs, with only the functions of `linkage` to be proved. Those are all that `main`
    /// can rest on, since no other calls are ever matched. `None` if the linkage makes no sense.
    pub(super) fn linked(&self, linkage: Linkage) -> Option<Self> {
        let mut pairs = Vec::new();
        for name in &linkage.shared {
            let [old, new] = self.callees.get(&**name)?.functions;
            pairs.push(Some([old?, new?]).filter(|[old, new]| signature(old) == signature(new))?);
        }
        let mut contracts = Vec::new();
        for clauses in &linkage.contracts {
            let find = |side: usize| {
                let (number, _, callee) = self.callees.get_full(&*clauses.functions[side])?;
                Some((number, callee.functions[side]?))
            };
            let (functions, [old, new]): ([usize; 2], _) = {
                let [(first, old), (second, new)] = [find(0)?, find(1)?];
                ([first, second], [old, new])
            };
            // A pair of functions has one contract, which is both assumed and proved.
            if pairs.iter().any(|it| (&it[0].name, &it[1].name) == (&old.name, &new.name)) {
                return None;
            }
            pairs.push([old, new]);
            let (requires, ensures) = (clauses.requires.clone(), clauses.ensures.clone());
            contracts.push(Contract {
                functions,
                returns: [old.returns, new.returns],
                requires,
                ensures,
            });
        }
        let summaries = self.callees.iter().map(|(&name, callee)| {
            callee.summary(name, callee.functions[1].is_some() && !linkage.shared.contains(name))
        });
        let (summaries, contracts) = (summaries.collect(), contracts.into());
        let linkage = Some(Some(linkage).filter(|it| it.shared.contains("main"))?);
        Some(Programs { summaries, contracts, pairs, linkage, ..self.clone() })
    }

    /// `is_fixed` says whether a function of that name must keep its signature.
    fn check(
        before: &'p Lowered,
        after: &'p Lowered,
        is_fixed: fn(&str) -> bool,
    ) -> Result<Self, Defect> {
        let in_after = |error| Defect { side: Side::After, error };
        before.check_types().map_err(|error| Defect { side: Side::Before, error })?;
        let after_types = after.check_types();
        let (before, after) = (before.program(), after.program());
        let callees = summarise([before, after]);
        for function in &after.functions {
            let is_lost = |name: &str| {
                matches!(callees.get(name).map(|it| it.functions), Some([Some(_), None]))
            };
            for instr in function.instrs() {
                if let Op::Call(name) = &instr.op
                    && is_lost(name)
                {
                    let message = format!("after has lost `@{name}`, which it still calls");
                    return Err(in_after(Error::new(message, instr.span)));
                }
            }
        }
        // Without a `main` the program is a library, whose callers are elsewhere.
        let is_library = before.function("main").is_none();
        for (&name, callee) in &callees {
            match callee.functions {
                [Some(old), Some(new)] if is_fixed(name) && signature(old) != signature(new) => {
                    let (from, to) = (signature(old), signature(new));
                    let message =
                        format!("the signature of `@{name}` changed from `{from}` to `{to}`");
                    return Err(in_after(Error::new(message, new.span)));
                }
                [Some(old), None] if is_library || name == "main" => {
                    let error = Error::new(format!("after has lost `@{name}`"), old.span);
                    return Err(Defect { side: Side::Before, error });
                }
                _ => {}
            }
        }
        after_types.map_err(in_after)?;
        let functions = before.functions.iter().chain(&after.functions);
        let nans_differ =
            functions.flat_map(Function::instrs).any(|it| it.op == Op::Arith(Arith::FloatToBits));
        let summaries = callees.iter().map(|(&name, callee)| callee.summary(name, false)).collect();
        let pairs = callees.values().filter_map(|it| Some([it.functions[0]?, it.functions[1]?]));
        let (pairs, contracts, both) = (pairs.collect(), Arc::default(), [before, after]);
        Ok(Programs { both, callees, summaries, contracts, pairs, nans_differ, linkage: None })
    }

    /// Each program against the next, on a way from `before` to `after`. If all their shared
    /// functions are proved, then so are those that `before` and `after` share.
    pub(crate) fn in_stages(
        before: &'p Lowered,
        between: &'p [Lowered],
        after: &'p Lowered,
    ) -> Result<Vec<Self>, Defect> {
        let whole = Programs::new(before, after)?;
        if between.is_empty() {
            return Ok(vec![whole]);
        }
        let stages: Vec<&Lowered> = [before].into_iter().chain(between).chain([after]).collect();
        let steps = stages.windows(2).map(|step| Programs::new(step[0], step[1]));
        let mut steps = steps.collect::<Result<Vec<_>, _>>()?;
        let nans_differ = steps.iter().any(|step| step.nans_differ);
        for step in &mut steps {
            step.nans_differ = nans_differ;
            // A function that is dropped and later put back would never be compared.
            let is_lost =
                |name: &str| step.callees.get(name).is_none_or(|it| it.functions[1].is_none());
            if let Some([lost, _]) = whole.shared().find(|[function, _]| is_lost(&function.name)) {
                let message = format!("a program in between has lost `@{}`", lost.name);
                return Err(Defect { side: Side::Before, error: Error::new(message, lost.span) });
            }
        }
        Ok(steps)
    }

    /// The functions that must each be proved: those that both programs have, or those of the linkage.
    pub(crate) fn shared(&self) -> impl Iterator<Item = [&'p Function; 2]> {
        self.pairs.iter().copied()
    }

    /// Lowers `function`, which belongs to `side`.
    pub(super) fn lower(&self, function: &Function, side: Side) -> Option<Code> {
        let callee = |name: &Name| {
            let (number, _, callee) = self.callees.get_full(&**name)?;
            callee.functions[side.index()].and(Some(number))
        };
        lower(function, &callee)
    }

    pub(super) fn pair(&self, functions: [&Function; 2]) -> Option<Pair> {
        let [before, after] = Side::BOTH.map(|side| self.lower(functions[side.index()], side));
        let [function, _] = functions;
        let numbers = functions.map(|function| self.callees.get_index_of(&*function.name));
        let own_contract =
            self.contracts.iter().find(|it| it.functions.map(Some) == numbers).cloned();
        let ends_program = &*function.name == "main"
            && own_contract.is_none()
            && self.callees.get("main").is_some_and(|main| !main.is_called)
            && function
                .params
                .iter()
                .map(|it| it.ty)
                .chain(function.returns)
                .all(|ty| ty.pointee().is_none());
        Some(Pair {
            code: [before?, after?],
            callees: self.summaries.clone(),
            contracts: self.contracts.clone(),
            own_contract,
            functions: Vec::new(),
            ends_program,
            nans_differ: self.nans_differ,
            axioms: Arc::default(),
        })
    }
}

pub(super) fn signature(function: &Function) -> String {
    let params: Vec<String> = function.params.iter().map(|param| param.ty.to_string()).collect();
    let result = function.returns.map(|ty| format!(": {ty}")).unwrap_or_default();
    format!("({}){result}", params.join(", "))
}
