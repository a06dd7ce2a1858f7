//! Puts the contract and the rewrites of a proof into words.

use std::collections::BTreeMap;

use super::Side;
use super::chain::Closed;
use crate::lockstep::check::contract::{Clause, Contract, Operand};
use crate::lockstep::check::pair::Pair;

/// A line for each part of the contract, and for each kind of rewrite on each side.
pub(super) fn lines(chain: &Closed) -> Vec<String> {
    let Some(simulation) = chain.lockstep() else { return Vec::new() };
    let pair = &simulation.pair;
    let mut lines = Vec::from_iter(pair.own_contract.iter().flat_map(|it| contract(pair, it)));
    for side in Side::BOTH {
        let mut times = BTreeMap::<&str, usize>::new();
        pair.code[side.index()].notes.iter().for_each(|note| *times.entry(note).or_default() += 1);
        lines.extend(times.into_iter().map(|(note, times)| match times {
            1 => format!("in {side}: {note}"),
            _ => format!("in {side}, {times} times: {note}"),
        }));
    }
    lines
}

fn contract(pair: &Pair, contract: &Contract) -> [String; 3] {
    let [old, new] = contract.functions.map(|number| &pair.callees[number].name);
    let operand = |operand| {
        let (side, name) = match operand {
            Operand::Argument(side, at) => {
                let code = &pair.code[side.index()];
                (side, code.params.get(at).map_or("?", |&(register, _)| &code.names[register]))
            }
            Operand::Result(side) => (side, "result"),
            Operand::Constant(literal) => return literal.to_argument(),
        };
        format!("{name}{}", if side == Side::After { "'" } else { "" })
    };
    let conjunction = |clauses: &[Clause]| {
        let is_shown = |clause: &&Clause| !is_redundant(**clause, clauses);
        let shown = clauses.iter().filter(is_shown).map(|&clause| match clause {
            Clause::Same(x, y) => format!("{} = {}", operand(x), operand(y)),
            Clause::Less(x, y) => format!("{} < {}", operand(x), operand(y)),
            Clause::AtMost(x, y) => format!("{} <= {}", operand(x), operand(y)),
            Clause::Apart(x, y) => {
                format!("{} and {} are in different regions", operand(y), operand(x))
            }
        });
        Some(shown.collect::<Vec<_>>().join(", "))
            .filter(|it| !it.is_empty())
            .unwrap_or("nothing".into())
    };
    [
        format!("contract: @{new} of after stands for @{old} of before"),
        format!("  each call is shown to have: {}", conjunction(&contract.requires)),
        format!("  each return is shown to have: {}", conjunction(&contract.ensures)),
    ]
}

/// Whether `clause` plainly follows from others: it is about constants, or a strict one says more.
fn is_redundant(clause: Clause, clauses: &[Clause]) -> bool {
    let is_constant = |operand| {
        matches!(operand, Operand::Constant(_))
            || clauses
                .iter()
                .any(|it| matches!(*it, Clause::Same(x, Operand::Constant(_)) if x == operand))
    };
    match clause {
        Clause::Same(_, Operand::Constant(_)) | Clause::Apart(..) => false,
        Clause::AtMost(x, y) if clauses.contains(&Clause::Less(x, y)) => true,
        Clause::Same(x, y) | Clause::Less(x, y) | Clause::AtMost(x, y) => {
            x != y && is_constant(x) && is_constant(y)
        }
    }
}
