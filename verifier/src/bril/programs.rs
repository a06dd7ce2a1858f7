//! Two lowered, well-typed programs whose functions correspond. This is trusted.

use std::sync::Arc;

use katval_ir::bril::{Arith, Function, Lowered, Op};
use katval_ir::{Error, Name};

use super::callees::{Callees, summarise};
use super::lower::lower;
use super::{Defect, Side};
use crate::lockstep::check::pair::Pair;
use crate::symbolic::callee::Summary;
use crate::symbolic::code::Code;

pub(crate) struct Programs<'p> {
    pub(crate) callees: Callees<'p>,
    summaries: Arc<[Summary]>,
    nans_differ: bool,
}

impl<'p> Programs<'p> {
    /// Checks the types, and that `after` has the functions that it must.
    pub(crate) fn new(before: &'p Lowered, after: &'p Lowered) -> Result<Self, Defect> {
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
                [Some(old), Some(new)] if signature(old) != signature(new) => {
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
        let summaries = callees.iter().map(|(&name, callee)| callee.summary(name)).collect();
        Ok(Programs { callees, summaries, nans_differ })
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

    /// The functions that must each be proved: those that both programs have.
    pub(crate) fn shared(&self) -> impl Iterator<Item = [&'p Function; 2]> {
        self.callees.values().filter_map(|it| Some([it.functions[0]?, it.functions[1]?]))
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
        let ends_program = &*function.name == "main"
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
            functions: Vec::new(),
            ends_program,
            nans_differ: self.nans_differ,
            axioms: Arc::default(),
        })
    }
}

fn signature(function: &Function) -> String {
    let params: Vec<String> = function.params.iter().map(|param| param.ty.to_string()).collect();
    let result = function.returns.map(|ty| format!(": {ty}")).unwrap_or_default();
    format!("({}){result}", params.join(", "))
}
