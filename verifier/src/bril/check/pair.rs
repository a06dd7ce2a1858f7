//! Two well-typed programs whose functions correspond, and two functions of one name.

use std::sync::Arc;

use katval_ir::Error;
use katval_ir::bril::{Arith, Function, Op, Program};

use super::callees::{Callees, Summary, summarise};
use super::code::Code;
use super::schedule::Inlining;
use super::term::Terms;
use crate::bril::{Defect, Side};

pub(crate) struct Programs<'p> {
    pub(crate) callees: Callees<'p>,
    summaries: Arc<[Summary]>,
    nans_differ: bool,
}

impl<'p> Programs<'p> {
    /// Checks the types, and that `after` has the functions that it must.
    pub(crate) fn new(before: &'p Program, after: &'p Program) -> Result<Self, Defect> {
        let in_after = |error| Defect { side: Side::After, error };
        before.check_types().map_err(|error| Defect { side: Side::Before, error })?;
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
        after.check_types().map_err(in_after)?;
        let functions = before.functions.iter().chain(&after.functions);
        let nans_differ =
            functions.flat_map(Function::instrs).any(|it| it.op == Op::Arith(Arith::FloatToBits));
        let summaries = callees.iter().map(|(&name, callee)| callee.summary(name)).collect();
        Ok(Programs { callees, summaries, nans_differ })
    }

    /// The functions that must each be proved: those that both programs have.
    pub(crate) fn shared(&self) -> impl Iterator<Item = [&'p Function; 2]> {
        self.callees.values().filter_map(|it| Some([it.functions[0]?, it.functions[1]?]))
    }

    pub(crate) fn terms(&self) -> Terms {
        Terms::new(self.nans_differ)
    }

    pub(crate) fn pair(&self, functions: [&Function; 2], inlining: &[Inlining; 2]) -> Option<Pair> {
        let [before, after] = Side::BOTH.map(|side| {
            Code::new(functions[side.index()], side, &self.callees, &inlining[side.index()])
        });
        let [function, _] = functions;
        let ends_program = &*function.name == "main"
            && self.callees.get("main").is_some_and(|main| !main.is_called)
            && function
                .params
                .iter()
                .map(|it| it.ty)
                .chain(function.returns)
                .all(|ty| ty.pointee().is_none());
        Some(Pair { code: [before?, after?], callees: self.summaries.clone(), ends_program })
    }
}

/// One function before and after.
pub(crate) struct Pair {
    pub(crate) code: [Code; 2],
    /// By their numbers in [`Callees`].
    pub(crate) callees: Arc<[Summary]>,
    /// Whether nothing runs after the function returns, so that what the cells hold is lost.
    pub(crate) ends_program: bool,
}

impl Pair {
    pub(crate) fn is_identical(&self) -> bool {
        self.code[0].is_same_as(&self.code[1])
    }
}

fn signature(function: &Function) -> String {
    let params: Vec<String> = function.params.iter().map(|param| param.ty.to_string()).collect();
    let result = function.returns.map(|ty| format!(": {ty}")).unwrap_or_default();
    format!("({}){result}", params.join(", "))
}
