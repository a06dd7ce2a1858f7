//! Makes the arguments of a witness simpler, one at a time.

use std::collections::BTreeSet;

use katval_ir::bril::{Arguments, Cell, Literal};

use super::inputs::{self, SMALL_FLOATS, small_value};
use super::trial::{Finding, Trial};

const SHRINKING_STEPS: u64 = 10_000_000;

/// Simplifies `args` for as long as the programs still differ. A difference that a user can see by
/// running both to the end is not traded for one that they cannot.
pub(super) fn shrink(trial: &mut Trial, args: Arguments, first: &Finding) -> Arguments {
    trial.always_foresees = first.is_foreseen;
    simplify(trial, args, |trial, args| {
        trial.run(args, first.patience, &mut [(), ()]).is_ok_and(|it| {
            (it.is_complete || !first.is_complete) && (first.is_foreseen || !it.is_foreseen)
        })
    })
}

/// Simplifies `args` for as long as `holds` of them.
pub(super) fn simplify(
    trial: &mut Trial,
    mut args: Arguments,
    holds: impl Fn(&mut Trial, &Arguments) -> bool,
) -> Arguments {
    let budget = trial.spent + SHRINKING_STEPS;
    let (mut part, mut unchanged) = (0, 0);
    loop {
        let parts = args.arrays.len() + inputs::cells(&args).count();
        if unchanged >= parts || trial.spent >= budget {
            return args;
        }
        part %= parts;
        let better = simpler_in(&args, part).into_iter().find_map(|candidate| {
            // Spelling it drops the arrays that nothing leads to any more.
            let candidate = trial.function.parse_arguments(&candidate.to_words()).ok()?;
            (candidate != args && trial.spent < budget && holds(trial, &candidate))
                .then_some(candidate)
        });
        match better {
            Some(candidate) => (args, unchanged) = (candidate, 0),
            None => (part, unchanged) = (part + 1, unchanged + 1),
        }
    }
}

/// `args` with one part made simpler, the simplest first. The parts are the values, the arrays as
/// wholes, and then their cells.
fn simpler_in(args: &Arguments, part: usize) -> Vec<Arguments> {
    let array = part.checked_sub(args.values.len());
    if let Some(array) = array.filter(|&it| it < args.arrays.len()) {
        return simpler_array(args, array);
    }
    let position = if array.is_some() { part - args.arrays.len() } else { part };
    let cells = match inputs::cells(args).nth(position) {
        Some(Cell::Scalar(value)) => simpler(value).into_iter().map(Cell::Scalar).collect(),
        Some(Cell::Pointer { allocation, offset }) => {
            let nearer = [0, offset / 2, offset - offset.signum()].into_iter();
            nearer.map(|offset| Cell::Pointer { allocation, offset }).collect()
        }
        _ => Vec::new(),
    };
    cells.into_iter().map(|cell| inputs::with(args, position, cell)).collect()
}

/// Shorter arrays, and then arrays with whole stretches of the simplest value.
fn simpler_array(args: &Arguments, array: usize) -> Vec<Arguments> {
    let (ty, length) = (args.arrays[array].0, args.arrays[array].1.len());
    let edited = |edit: &dyn Fn(&mut Vec<Cell>)| {
        let mut args = args.clone();
        edit(&mut args.arrays[array].1);
        args
    };
    let cuts = (0..usize::BITS).map(|shift| (length - 1) >> shift).take_while(|&cut| cut > 0);
    let mut candidates: Vec<Arguments> =
        cuts.clone().map(|cut| edited(&|cells| cells.truncate(length - cut))).collect();
    for cut in cuts {
        let mut shorter = edited(&|cells| drop(cells.drain(..cut)));
        let mut is_pointed_at = false;
        for cell in inputs::cells_mut(&mut shorter) {
            if let Cell::Pointer { allocation, offset } = cell
                && *allocation == array
                && *offset > 0
            {
                (*offset, is_pointed_at) = (*offset - cut as i64, true);
            }
        }
        candidates.extend(is_pointed_at.then_some(shorter));
    }
    if ty.pointee().is_none() {
        let simplest = Cell::Scalar(small_value(ty, 0));
        let stretches = [0..length, length / 2..length, 0..length / 2];
        candidates.extend(stretches.map(|it| edited(&|cells| cells[it.clone()].fill(simplest))));
    }
    candidates
}

/// Values that are simpler than `value`, the simplest first.
fn simpler(value: Literal) -> Vec<Literal> {
    let small = |count| (0..count).map(|choice| small_value(value.ty(), choice));
    match value {
        Literal::Int(value) => {
            let nearer = (1..63).map(|shift| value - value / (1 << shift));
            let size = |value: i64| (value.unsigned_abs(), value < 0);
            let candidates = [0, 1, -1, 2, value.wrapping_abs(), value - value.signum()]
                .into_iter()
                .chain(nearer);
            let ordered: BTreeSet<_> =
                candidates.filter(|&it| size(it) < size(value)).map(|it| (size(it), it)).collect();
            ordered.into_iter().map(|(_, it)| Literal::Int(it)).collect()
        }
        Literal::Float(_) => small(SMALL_FLOATS.len()).take_while(|&it| it != value).collect(),
        _ => small(1).filter(|&it| it != value).collect(),
    }
}
