//! Steps of two programs side by side, on terms, and the meaning of an invariant. This is trusted.

use std::time::Instant;

use katval_kat::{Arena, Limit};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::flow::chart::{Chart, Next, run_of};
use crate::flow::letters::{Letters, State};
use crate::flow::runs::look_up;
use crate::flow::terms::{Shape, Term};

/// The elementary steps that a search and its check may take together.
const FUEL: usize = 30_000_000;

/// Both programs, each at the end of a block. As an invariant it stands for all its instances: its
/// leaves may be any values.
#[derive(Clone)]
pub(super) struct Config {
    pub(super) at: [usize; 2],
    pub(super) states: [State; 2],
    /// The predicates whose values are known, the oldest first.
    pub(super) answers: Vec<(Term, bool)>,
}

pub(super) struct Machine<'a> {
    pub(super) letters: &'a mut Letters,
    arena: &'a Arena,
    charts: [&'a Chart; 2],
    /// The side whose branch is taken up first.
    leader: usize,
    fuel: usize,
    deadline: Option<Instant>,
}

/// A result, or why there is none.
pub(super) type Fallible<T> = Result<T, String>;

impl<'a> Machine<'a> {
    pub(super) fn new(
        letters: &'a mut Letters,
        arena: &'a Arena,
        charts: [&'a Chart; 2],
        leader: usize,
        deadline: Option<Instant>,
    ) -> Self {
        Machine { letters, arena, charts, leader, fuel: FUEL, deadline }
    }

    pub(super) fn spend(&mut self, steps: usize) -> Fallible<()> {
        self.fuel = self.fuel.checked_sub(steps).ok_or_else(|| Limit::Steps.to_string())?;
        match self.deadline {
            _ if self.letters.terms.is_full() => Err(Limit::Memory.to_string()),
            Some(deadline) if Instant::now() > deadline => Err(Limit::Time.to_string()),
            _ => Ok(()),
        }
    }

    /// Both programs after their first blocks, from one state.
    pub(super) fn start(&mut self) -> Fallible<Config> {
        let states = [self.letters.start(), self.letters.start()];
        let mut config = Config { at: [0, 0], states, answers: Vec::new() };
        for side in 0..2 {
            self.enter(&mut config, side, 0)?;
            self.advance(&mut config, side)?;
        }
        Ok(config)
    }

    pub(super) fn has_ended(&self, config: &Config) -> bool {
        (0..2).all(|side| matches!(self.charts[side].0[config.at[side]].next, Next::Halt))
    }

    /// Where `config` leads, in cases that cover all its instances, and which sides moved.
    pub(super) fn steps(&mut self, config: &Config) -> Fallible<Vec<(Config, [bool; 2])>> {
        let leader = self.leader;
        let asker = if self.successor(config, leader) == Ok(None) { 1 - leader } else { leader };
        let mut cases = Vec::from_iter((!self.has_ended(config)).then(|| config.clone()));
        let mut steps = Vec::new();
        while let Some(mut case) = cases.pop() {
            self.spend(50 + case.states[0].len() + case.answers.len())?;
            let Err(question) = self.successor(&case, asker) else {
                let moved = [self.advance(&mut case, 0)?, self.advance(&mut case, 1)?];
                steps.push((case, moved));
                continue;
            };
            for answer in [false, true] {
                let answers = [&case.answers[..], &[(question, answer)]].concat();
                cases.push(Config { answers, ..case.clone() });
            }
        }
        Ok(steps)
    }

    /// The next block of `side`, none at its end, or else the question that decides it.
    fn successor(&mut self, config: &Config, side: usize) -> Result<Option<usize>, Term> {
        match self.charts[side].0[config.at[side]].next {
            Next::Halt => Ok(None),
            Next::Goto(target) => Ok(Some(target)),
            Next::Branch(guard, yes, no) => {
                let mut oracle = |question| look_up(&config.answers, question);
                let holds =
                    self.letters.evaluate(self.arena, guard, &config.states[side], &mut oracle)?;
                Ok(Some(if holds { yes } else { no }))
            }
        }
    }

    /// Runs `side` for as long as its way is known and new, and says whether it moved.
    fn advance(&mut self, config: &mut Config, side: usize) -> Fallible<bool> {
        let mut entered = FxHashSet::default();
        while let Ok(Some(block)) = self.successor(config, side) {
            if !entered.insert(block) {
                break;
            }
            self.enter(config, side, block)?;
        }
        Ok(!entered.is_empty())
    }

    /// Flow's actions never fail, so each simply makes its change.
    fn enter(&mut self, config: &mut Config, side: usize, block: usize) -> Fallible<()> {
        let (arena, chart) = (self.arena, self.charts[side]);
        self.spend(10)?;
        for action in chart.0[block].statements.iter().flat_map(|&it| run_of(arena, it)) {
            let state = &mut config.states[side];
            self.spend(if self.letters.meaning(action).is_some() { 4 } else { 4 * state.len() })?;
            self.letters.perform(action, state);
        }
        config.at[side] = block;
        Ok(())
    }

    /// Fails unless both states are the same.
    pub(super) fn compare(&self, config: &Config) -> Fallible<()> {
        let [before, after] = &config.states;
        match (0..before.len()).find(|&slot| before[slot] != after[slot]) {
            None => Ok(()),
            Some(0) => Err("the sides may perform different actions".to_owned()),
            Some(slot) => Err(format!("`{}` may end up different", self.letters.slot_name(slot))),
        }
    }

    /// Whether `config` is an instance of `invariant`.
    pub(super) fn satisfies(&mut self, config: &Config, invariant: &Config) -> Fallible<bool> {
        let mut images = FxHashMap::default();
        let values = invariant.states.iter().flatten().zip(config.states.iter().flatten());
        if !self.matches(values.map(|(&pattern, &term)| (pattern, term)).collect(), &mut images) {
            return Ok(false);
        }
        self.spend(images.len() * (1 + invariant.answers.len()))?;
        Ok(invariant.answers.iter().all(|&(pattern, wanted)| {
            config.answers.iter().filter(|(_, answer)| *answer == wanted).any(|&(question, _)| {
                let mut extended = images.clone();
                let found = self.matches(vec![(pattern, question)], &mut extended);
                if found {
                    images = extended;
                }
                found
            })
        }))
    }

    /// Extends `images` so that it takes each pattern to its term, if that can be done.
    fn matches(&self, mut pairs: Vec<(Term, Term)>, images: &mut FxHashMap<Term, Term>) -> bool {
        while let Some((pattern, term)) = pairs.pop() {
            let terms = &self.letters.terms;
            match (images.insert(pattern, term), terms.shape(pattern), terms.shape(term)) {
                (Some(earlier), ..) if earlier != term => return false,
                (Some(_), ..) | (None, Shape::Leaf(_), _) => {}
                (None, Shape::Apply(f, xs), Shape::Apply(g, ys))
                    if f == g && xs.len() == ys.len() =>
                {
                    pairs.extend(xs.iter().copied().zip(ys.iter().copied()));
                }
                _ => return false,
            }
        }
        true
    }

    /// `invariant` in words. A prime marks the variables of `after`.
    pub(super) fn describe(&self, invariant: &Config) -> String {
        let show = |term| self.letters.show(self.arena, term, &|number| format!("?{number}"));
        let [before, after] = &invariant.states;
        let values = (0..before.len()).map(|slot| {
            let name = self.letters.slot_name(slot);
            if before[slot] == after[slot] {
                format!("{name} = {name}' = {}", show(before[slot]))
            } else {
                format!("{name} = {}, {name}' = {}", show(before[slot]), show(after[slot]))
            }
        });
        let answers = invariant.answers.iter();
        let answers =
            answers.map(|&(it, answer)| format!("{}{}", if answer { "" } else { "!" }, show(it)));
        values.chain(answers).collect::<Vec<_>>().join(", ")
    }
}
