//! Reorders loops with no regard to dependences, and now and then with a slip in their bounds.
#![allow(clippy::ptr_arg, reason = "all changes have one type, and some add or remove items")]

use super::nests::{Form, Generator, Item, Loop};

/// Changes the items at some place, or gives `None` if it does not apply there.
type Change = fn(&mut Generator, &mut Vec<Item>, usize) -> Option<()>;

pub(super) const CHANGES: [(&str, Change); 8] = [
    ("swap", swap),
    ("fusion", fuse),
    ("fission", split),
    ("interchange", interchange),
    ("reversal", reverse),
    ("strip-mining", strip_mine),
    ("tiling", tile),
    ("flattening", flatten),
];

/// Tries `change` at one random place.
pub(super) fn attempt(
    change: Change,
    generator: &mut Generator,
    items: &mut Vec<Item>,
) -> Option<()> {
    let at = generator.rng.usize(..items.len());
    match &mut items[at] {
        Item::Loop(it) if generator.rng.u8(..3) == 0 => attempt(change, generator, &mut it.body),
        _ => change(generator, items, at),
    }
}

/// Changes a bound of a loop, or how it is tested.
pub(super) fn slip(generator: &mut Generator, items: &mut Vec<Item>, at: usize) -> Option<()> {
    let it = loop_at(items, at)?;
    match generator.rng.u8(..3) {
        0 => it.low = generator.pick(&["zero", "one"]).into(),
        1 => it.high = generator.pick(&["n", "m"]).into(),
        _ => it.form = generator.pick(&[Form::UpTo, Form::Unequal, Form::Below("one")]),
    }
    Some(())
}

fn loop_at(items: &mut [Item], at: usize) -> Option<&mut Loop> {
    if let Item::Loop(it) = items.get_mut(at)? { Some(it) } else { None }
}

/// The loop that is the whole body of `outer`.
fn only_loop(outer: &mut Loop) -> Option<&mut Loop> {
    (outer.body.len() == 1).then(|| loop_at(&mut outer.body, 0))?
}

fn swap(_: &mut Generator, items: &mut Vec<Item>, at: usize) -> Option<()> {
    items.get(at..at + 2)?.iter().find(|it| matches!(it, Item::Loop(_)))?;
    items.swap(at, at + 1);
    Some(())
}

fn fuse(generator: &mut Generator, items: &mut Vec<Item>, at: usize) -> Option<()> {
    let mut second = loop_at(items, at + 1)?.clone();
    let first = loop_at(items, at)?;
    rename(&mut second.body, &second.counter, &first.counter);
    let place = generator.pick(&[first.body.len(), first.body.len(), 0]);
    first.body.splice(place..place, second.body);
    items.remove(at + 1);
    Some(())
}

fn rename(items: &mut [Item], old: &str, new: &str) {
    for item in items {
        match item {
            Item::Code(code) => *code = code.replace(old, new),
            Item::Loop(Loop { setup, low, high, body, .. }) => {
                [setup, low, high].into_iter().for_each(|text| *text = text.replace(old, new));
                rename(body, old, new);
            }
        }
    }
}

fn split(generator: &mut Generator, items: &mut Vec<Item>, at: usize) -> Option<()> {
    let first = loop_at(items, at).filter(|it| it.body.len() > 1)?;
    let body = first.body.split_off(generator.rng.usize(1..first.body.len()));
    let second = Item::Loop(Loop { body, ..first.clone() });
    items.insert(at + generator.pick(&[1, 1, 0]), second);
    Some(())
}

fn interchange(_: &mut Generator, items: &mut Vec<Item>, at: usize) -> Option<()> {
    let outer = loop_at(items, at)?;
    let inner = only_loop(outer)?.clone();
    let body = vec![Item::Loop(Loop { body: inner.body.clone(), ..outer.clone() })];
    *outer = Loop { body, ..inner };
    Some(())
}

fn reverse(_: &mut Generator, items: &mut Vec<Item>, at: usize) -> Option<()> {
    let it = loop_at(items, at)?;
    it.form = if it.form == Form::Down { Form::Below("one") } else { Form::Down };
    Some(())
}

fn strip_mine(generator: &mut Generator, items: &mut Vec<Item>, at: usize) -> Option<()> {
    let it = loop_at(items, at)?;
    let ([strip, end], size) =
        ([(); 2].map(|()| generator.name()), generator.pick(&["two", "three", "m"]));
    let mut inner = Loop { low: strip.clone(), high: end.clone(), ..it.clone() };
    inner.setup = format!("{end}: int = add {strip} {size};");
    match generator.rng.u8(..6) {
        0 => {}
        1 | 2 => {
            let guard =
                format!("c: bool = lt {} {}; br c .{strip} .{end}; .{strip}:", it.counter, it.high);
            inner.body =
                [vec![Item::Code(guard)], inner.body, vec![Item::Code(format!(".{end}:"))]]
                    .concat();
        }
        _ => inner.setup += &format!(" {end}: int = smin {end} {};", it.high),
    }
    (it.counter, it.form, it.body) = (strip, Form::Below(size), vec![Item::Loop(inner)]);
    Some(())
}

fn tile(generator: &mut Generator, items: &mut Vec<Item>, at: usize) -> Option<()> {
    let outer = loop_at(items, at)?;
    only_loop(outer)?;
    strip_mine(generator, &mut outer.body, 0)?;
    strip_mine(generator, items, at)?;
    interchange(generator, &mut loop_at(items, at)?.body, 0).or(Some(()))
}

fn flatten(generator: &mut Generator, items: &mut Vec<Item>, at: usize) -> Option<()> {
    let outer = loop_at(items, at)?;
    let (Loop { counter: j, high: m, body, .. }, i) =
        (only_loop(outer)?.clone(), outer.counter.clone());
    let [k, total] = [(); 2].map(|()| generator.name());
    let counters =
        format!("{i}: int = div {k} {m}; {j}: int = mul {i} {m}; {j}: int = sub {k} {j};");
    outer.setup += &format!("{total}: int = mul {} {m};", outer.high);
    (outer.counter, outer.high, outer.body) =
        (k, total, [vec![Item::Code(counters)], body].concat());
    Some(())
}
