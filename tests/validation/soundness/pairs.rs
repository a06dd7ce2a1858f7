//! Makes the pair of a seed: a random program, and what passes and mistakes make of it.
//!
//! A wrong pair costs a search that fails, and that grows fast with size, so programs are small.

use std::ops::Range;

use fastrand::Rng;
use katval_ir::bril::{Features, Function, Instr, Op, Program, generate_with};
use katval_passes::{Pass, lookup, names};

use super::faults::{CALL_FAULTS, Fault, MEMORY_FAULTS, pick};
use super::forms::{self, calls, instrs_in_loops};
use super::imports::{self, Files};
use super::interprocedural::{CHANGES, Change};
use super::mutate::{alter, mutate};
use super::restyle::{add_choices, restyle};

/// A kind of pair.
struct Theme {
    name: &'static str,
    /// How many seeds of each round get it.
    share: usize,
    features: &'static str,
    sizes: Range<usize>,
    /// One of these mostly runs first.
    passes: &'static [&'static str],
    faults: &'static [(&'static str, Fault)],
}

const USUAL: &str = "memory,float,char,bitcast";
const CALLS: &str = "constants,pointers,recursion,hazards";

#[rustfmt::skip]
const THEMES: [Theme; 8] = [
    Theme { name: "plain", share: 2, features: USUAL, sizes: 8..36, passes: &[], faults: &[] },
    Theme { name: "dialects", share: 2, features: USUAL, sizes: 8..30, passes: &[], faults: &[] },
    Theme { name: "recursion", share: 4, features: "recursion,hazards", sizes: 1..10,
            passes: &["tail-call", "tail-call", "inline"], faults: &CALL_FAULTS },
    Theme { name: "pointers", share: 4, features: "pointers,hazards", sizes: 5..16,
            passes: &["promote", "promote", "inline", "load-store"], faults: &MEMORY_FAULTS },
    Theme { name: "nests", share: 1, features: "memory,nests", sizes: 5..22,
            passes: &["fuse", "interchange"], faults: &[] },
    Theme { name: "mixed", share: 1, features: CALLS, sizes: 5..12,
            passes: &["tail-call", "inline", "promote"], faults: &MEMORY_FAULTS },
    Theme { name: "whole program", share: 4, features: CALLS, sizes: 1..8, passes: &[], faults: &CALL_FAULTS },
    Theme { name: "imports", share: 1, features: "constants,recursion", sizes: 1..8, passes: &[], faults: &[] },
];

/// What is to be done to a program. It is chosen first, and programs are tried until one has a place
/// for all of it, so that what seldom applies is tested as often as the rest.
struct Plan {
    theme: &'static Theme,
    is_whole: bool,
    pass: Option<&'static str>,
    change: Option<(&'static str, Change)>,
    fault: Option<(&'static str, Fault)>,
}

pub(super) struct Pair {
    pub(super) programs: [Program; 2],
    /// Whether only runs of `main` count.
    pub(super) is_whole: bool,
    /// The same programs with imports, if it is those that are to be validated.
    pub(super) files: Option<Files>,
    /// What the programs have, and what was done to them.
    pub(super) forms: Vec<&'static str>,
}

pub(super) fn theme_names() -> impl Iterator<Item = &'static str> {
    THEMES.iter().map(|theme| theme.name)
}

/// The forms that a run of the test must meet.
pub(super) fn expected_forms() -> impl Iterator<Item = &'static str> {
    (THEMES.iter().flat_map(|theme| theme.passes).copied())
        .chain(forms::FORMS.map(|it| it.0))
        .chain(MEMORY_FAULTS.map(|it| it.0))
        .chain(CALL_FAULTS.map(|it| it.0))
        .chain(CHANGES.map(|it| it.0))
        .chain(imports::FORMS)
        .chain(["both sides edited", "sides swapped"])
}

impl Plan {
    fn new(seed: u64, rng: &mut Rng) -> Plan {
        let round: Vec<&Theme> =
            THEMES.iter().flat_map(|it| std::iter::repeat_n(it, it.share)).collect();
        let theme = round[seed as usize % round.len()];
        let is_about_callers = theme.name == "whole program";
        let changes_calls = is_about_callers || (theme.name == "mixed" && rng.bool());
        Plan {
            theme,
            is_whole: is_about_callers || rng.u8(..8) == 0,
            pass: rng.choice(theme.passes).copied().filter(|_| rng.u8(..6) > 0),
            change: rng.choice(CHANGES).filter(|_| changes_calls),
            fault: rng
                .choice(theme.faults)
                .copied()
                .filter(|_| rng.u8(..if changes_calls { 6 } else { 2 }) == 0),
        }
    }
}

impl Pair {
    pub(super) fn new(seed: u64, rng: &mut Rng) -> Pair {
        let plan = Plan::new(seed, rng);
        let mut pair =
            std::iter::repeat_with(|| Pair::attempt(&plan, rng)).flatten().next().unwrap();
        if plan.theme.name == "imports" {
            pair.files = Some(Files::new(&mut pair.programs, &mut pair.forms, rng));
        }
        pair.forms.extend(forms::forms(&pair.programs));
        pair.forms.sort_unstable();
        pair.forms.dedup();
        pair
    }

    /// `None` if the plan does not apply, the two sides are the same, or `before` is ill-typed.
    fn attempt(plan: &Plan, rng: &mut Rng) -> Option<Pair> {
        let Plan { theme, is_whole, pass, change, fault } = *plan;
        let has_dialects = theme.name == "dialects" || (theme.name == "mixed" && rng.bool());
        let before = original(theme, has_dialects, rng)?;
        let (programs, forms) = ([before.clone(), before], vec![theme.name]);
        let mut pair = Pair { programs, is_whole, files: None, forms };
        pass.map_or(Some(()), |name| pair.run_pass(name))?;
        if let Some(change) = change {
            pair.change_calls(change, rng)?;
            if rng.u8(..4) == 0 {
                pair.change_calls(rng.choice(CHANGES)?, rng);
            }
        }
        let is_changed = pass.is_some() || change.is_some();
        for _ in 0..if is_changed { rng.usize(..5) / 2 } else { rng.usize(..4) } {
            pair.run_pass(rng.choice([&names()[..], &["unroll:2", "unroll:full"]].concat())?);
        }
        if has_dialects {
            restyle(&mut pair.programs[1], rng);
        }
        match (fault, change) {
            (Some(fault), _) => pair.commit(fault, rng)?,
            (None, Some(_)) => (0..rng.usize(..5) / 4).for_each(|_| pair.spoil(false, rng)),
            _ if theme.name == "nests" => (0..rng.usize(..4)).for_each(|_| pair.spoil(true, rng)),
            _ => (0..rng.usize(..5) / 2).for_each(|_| pair.spoil(false, rng)),
        }

        let [before, after] = &mut pair.programs;
        (before.to_text() != after.to_text()).then_some(())?;
        if has_dialects && rng.bool() {
            *after =
                Program::read(&after.to_text().replace(" = id ", " = id @left .over ")).unwrap();
        }
        if rng.u8(..4) == 0 {
            std::mem::swap(before, after);
            pair.forms.push("sides swapped");
        }
        before.lowered().check_types().is_ok().then_some(pair)
    }

    /// `None` if the pass changes nothing.
    fn run_pass(&mut self, name: &'static str) -> Option<()> {
        let after = &mut self.programs[1];
        after.lowered().check_types().ok()?;
        let old = std::mem::replace(after, lookup(name).unwrap()[0].apply(after));
        (old.to_text() != after.to_text()).then(|| self.forms.push(name))
    }

    /// Changes a function that is called, together with its callers.
    fn change_calls(
        &mut self,
        (name, change): (&'static str, Change),
        rng: &mut Rng,
    ) -> Option<()> {
        let functions = &self.programs[1].functions;
        let is_called = |&at: &usize| functions.iter().any(|it| calls(it, &functions[at].name));
        let index = rng.choice((0..functions.len()).filter(is_called).collect::<Vec<_>>())?;
        change(&mut self.programs, index, rng).map(|()| self.forms.push(name))
    }

    /// A function of `after`, with its original. It is mostly one that has changed, as each other
    /// one would need a proof of its own.
    fn target(&mut self, rng: &mut Rng) -> (Option<&mut Function>, &mut Function) {
        let [before, after] = &mut self.programs;
        let is_changed = |new: &Function| {
            before.function(&new.name).is_none_or(|it| it.to_text() != new.to_text())
        };
        let changed = (0..after.functions.len()).filter(|&at| is_changed(&after.functions[at]));
        let changed = rng.choice(changed.collect::<Vec<_>>()).filter(|_| rng.u8(..5) > 0);
        let index = changed.unwrap_or_else(|| rng.usize(..after.functions.len()));
        let new = &mut after.functions[index];
        (before.functions.iter_mut().find(|old| old.name == new.name), new)
    }

    /// The fault may go into either side, since what a pass removed is only in the original.
    fn commit(&mut self, (name, fault): (&'static str, Fault), rng: &mut Rng) -> Option<()> {
        let (old, new) = self.target(rng);
        fault(old.filter(|_| rng.u8(..4) == 0).unwrap_or(new), rng).map(|()| self.forms.push(name))
    }

    fn spoil(&mut self, prefers_both: bool, rng: &mut Rng) {
        match self.target(rng) {
            (Some(old), new) if rng.u8(..8) < if prefers_both { 6 } else { 1 } => {
                let edited = edit_both([old, new], rng);
                self.forms.extend(edited.map(|()| "both sides edited"));
            }
            (_, new) => mutate(new, rng),
        }
    }
}

/// A well-typed program. It may be mutated too, so that it fails, or runs for ever.
fn original(theme: &Theme, has_dialects: bool, rng: &mut Rng) -> Option<Program> {
    let mut features: Features = theme.features.parse().unwrap();
    features.hazards &= rng.bool();
    features.memory |= rng.u8(..4) == 0;
    features.recursion &= theme.name != "whole program" || rng.bool();
    let mut program = generate_with(rng.u64(..), rng.usize(theme.sizes.clone()), features);
    if has_dialects {
        add_choices(&mut program, rng);
        (0..rng.usize(..2)).for_each(|_| restyle(&mut program, rng));
    }
    if rng.u8(..3) == 0 {
        mutate(rng.choice(&mut program.functions)?, rng);
    }
    program.lowered().check_types().is_ok().then_some(program)
}

/// Alters an instruction that both sides have, in a loop if it can, or prints its result. The pass between them then
/// seems to have run without regard to whether it may.
fn edit_both([old, new]: [&mut Function; 2], rng: &mut Rng) -> Option<()> {
    let name = |function: &Function, instr: &Instr| Some(function.vars[instr.dest?].clone());
    let twin = |instr: &Instr, rng: &mut Rng| {
        pick(new, rng, |it| it.op == instr.op && name(new, it) == name(old, instr))
    };
    let is_shared = |it: &Instr| it.dest.is_some() && twin(it, &mut Rng::with_seed(0)).is_some();
    let looping: Vec<_> = instrs_in_loops(old).filter_map(|it| it.dest).collect();
    let is_looping = |it: &Instr| it.dest.is_some_and(|dest| looping.contains(&dest));
    let in_loop = pick(old, rng, |it| is_looping(it) && is_shared(it));
    let (block, at) = in_loop.or_else(|| pick(old, rng, is_shared))?;
    let places = [(block, at), twin(&old.cfg[block].instrs[at], rng)?];
    let prints = rng.bool();
    for (function, (block, at)) in [old, new].into_iter().zip(places) {
        let instrs = &mut function.cfg[block].instrs;
        match instrs[at].dest.filter(|_| prints) {
            Some(result) => instrs.insert(at + 1, Instr::effect(Op::Print, &[result])),
            None => alter(&mut instrs[at], &mut rng.clone()),
        }
    }
    Some(())
}
