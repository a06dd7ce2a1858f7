//! Pairs of large functions whose temporaries stay live across their branches, as after inlining.
//!
//! The code is structured, with branches and loops nested three deep. Each temporary is read at the
//! end of the block that defines it, so those of the outermost block are live to the end of the
//! function. In `after`, every sum and product is commuted.

use std::fmt::Write;

use fastrand::Rng;

const MAX_DEPTH: usize = 3;
/// The variables that are assigned more than once, apart from the counters of loops.
const ACCUMULATORS: [&str; 3] = ["a", "b", "c"];

/// What else there is to a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Nothing.
    Nested,
    /// `after` has other names for all its temporaries and labels.
    Renamed,
    /// `after` is in SSA form, with `set` and `get`.
    Ssa,
    /// `before` calls a function with a branch, and `after` has its body.
    Inlined,
    /// Each loop prints a multiple of its counter, which `after` keeps as a running sum.
    Reduced,
    /// The whole is one loop, with many ways out and many ways back to its top.
    Exits,
    /// Loads, stores, divisions and calls, each of which adds facts.
    Effects,
    /// The same, in one block.
    Straight,
}

impl Shape {
    pub(crate) const ALL: [Shape; 8] = {
        use Shape::*;
        [Nested, Renamed, Ssa, Inlined, Reduced, Exits, Effects, Straight]
    };

    /// The texts of `before` and `after`. The first has a little over `size` instructions.
    pub(crate) fn pair(self, size: usize) -> [String; 2] {
        let mut writer = Writer {
            shape: self,
            rng: Rng::with_seed(1),
            texts: Default::default(),
            size: 0,
            names: 0,
            scope: vec![Name::both("n"), Name::both("m")],
            accumulators: ACCUMULATORS.map(Name::both),
        };
        writer.emit(|_| MAIN.into());
        while writer.size + writer.scope.len() < size {
            writer.statement(0);
        }
        writer.consume(0);
        if self == Shape::Exits {
            writer.emit(|_| "again: bool = lt a b; br again .top .exit;".into());
        }
        let [a, b, c] = writer.accumulators.clone();
        writer.emit(|at| format!(".exit: print {} {} {}; free p; }}", a.0[at], b.0[at], c.0[at]));
        writer.texts.map(|text| text + CALLEES)
    }
}

/// Two programs of `count` nested functions, each of about `size` instructions.
pub(crate) fn many_functions(count: usize, size: usize) -> [String; 2] {
    Shape::Nested.pair(size).map(|text| {
        let main = text.trim_end_matches(CALLEES);
        let copies = (1..count).map(|number| main.replace("@main", &format!("@copy{number}")));
        copies.chain([text.clone()]).collect()
    })
}

const MAIN: &str = "@main(n: int, m: int, a: int, b: int, c: int) {
one: int = const 1; p: ptr<int> = call @array n; .top:";
const CALLEES: &str = "@array(n: int): ptr<int> { p: ptr<int> = alloc n; store p n; ret p; }
@show(x: int): int { print x; ret x; }
@scale(x: int, n: int): int {
  low: bool = lt x n; br low .low .done; .low: x: int = mul x n; .done: ret x;
}
";

/// What a variable or a label is called in `before` and in `after`.
#[derive(Clone)]
struct Name([String; 2]);

impl Name {
    fn both(name: &str) -> Name {
        Name([name.into(), name.into()])
    }
}

struct Writer {
    shape: Shape,
    rng: Rng,
    texts: [String; 2],
    /// How many instructions `before` has.
    size: usize,
    /// How many names have been made.
    names: usize,
    /// The temporaries that have values.
    scope: Vec<Name>,
    accumulators: [Name; 3],
}

impl Writer {
    /// Adds a line to each side, given its index.
    fn emit(&mut self, line: impl Fn(usize) -> String) {
        let lines = [line(0), line(1)];
        self.size += lines[0].matches(';').count();
        for (text, line) in self.texts.iter_mut().zip(lines).filter(|(_, line)| !line.is_empty()) {
            _ = writeln!(text, "{line}");
        }
    }

    /// Adds `pattern` to both sides, with `$0` replaced by the first of `names`, and so on.
    fn write(&mut self, pattern: &str, names: &[&Name]) {
        self.write_each([pattern; 2], names);
    }

    fn write_each(&mut self, patterns: [&str; 2], names: &[&Name]) {
        self.emit(|side| {
            let fill = |line: String, (at, name): (usize, &&Name)| {
                line.replace(&format!("${at}"), &name.0[side])
            };
            names.iter().enumerate().fold(patterns[side].into(), fill)
        });
    }

    fn fresh(&mut self, stem: &str) -> Name {
        self.names += 1;
        let other = if self.shape == Shape::Renamed { "v" } else { stem };
        Name([stem, other].map(|stem| format!("{stem}{}", self.names)))
    }

    fn accumulator(&mut self) -> Name {
        self.accumulators[self.rng.usize(..ACCUMULATORS.len())].clone()
    }

    fn operand(&mut self) -> Name {
        match self.rng.u8(..3) {
            0 => self.accumulator(),
            _ => self.scope[self.rng.usize(..self.scope.len())].clone(),
        }
    }

    fn commuted(&mut self, op: &str, names: [&Name; 3]) {
        let [old, new] = ["$1 $2", "$2 $1"].map(|args| format!("$0: int = {op} {args};"));
        self.write_each([&old, &new], &names);
    }

    /// `name`, or in SSA form its next version.
    fn version(&mut self, name: &Name) -> Name {
        let Name([old, _]) = name;
        let Name([_, new]) = self.fresh(&format!("{old}."));
        if self.shape == Shape::Ssa { Name([old.clone(), new]) } else { name.clone() }
    }

    fn accumulate(&mut self, value: &Name) {
        let at = self.rng.usize(..ACCUMULATORS.len());
        let old = self.accumulators[at].clone();
        let new = self.version(&old);
        self.commuted("add", [&new, &old, value]);
        self.accumulators[at] = new;
    }

    /// Reads the temporaries from the `first` on, for the last time.
    fn consume(&mut self, first: usize) {
        self.scope.split_off(first).iter().for_each(|temporary| self.accumulate(temporary));
    }

    /// Adds `pattern` for each accumulator to an `after` in SSA form. `$0` is its version at a merge.
    fn at_merge(&mut self, pattern: &str, merged: &[Name; 3]) {
        if self.shape == Shape::Ssa {
            for (merged, current) in merged.iter().zip(self.accumulators.clone()) {
                self.write_each(["", pattern], &[merged, &current]);
            }
        }
    }

    fn block(&mut self, depth: usize) {
        let first = self.scope.len();
        (0..self.rng.usize(2..6)).for_each(|_| self.statement(depth));
        self.consume(first);
    }

    fn statement(&mut self, depth: usize) {
        match self.rng.u8(..25) {
            _ if depth == MAX_DEPTH || self.shape == Shape::Straight => self.temporary(),
            0..3 => self.branch(depth + 1),
            3..5 => self.counted_loop(depth + 1),
            _ => self.temporary(),
        }
    }

    fn branch(&mut self, depth: usize) {
        let [test, yes, no, join] = ["less", "yes", "no", "join"].map(|stem| self.fresh(stem));
        let (x, y) = (self.operand(), self.operand());
        self.write("$0: bool = lt $1 $2; br $0 .$3 .$4;", &[&test, &x, &y, &yes, &no]);
        let at_branch = self.accumulators.clone();
        let merged = at_branch.each_ref().map(|name| self.version(name));
        for arm in [yes, no] {
            self.accumulators = at_branch.clone();
            self.write(".$0:", &[&arm]);
            self.block(depth);
            self.at_merge("set $0 $1;", &merged);
            self.write("jmp .$0;", &[&join]);
        }
        self.write(".$0:", &[&join]);
        self.at_merge("$0: int = get;", &merged);
        self.accumulators = merged;
    }

    fn counted_loop(&mut self, depth: usize) {
        let own = ["i", "more", "head", "body", "done", "x"].map(|stem| self.fresh(stem));
        let names = own.each_ref();
        let for_shape = |writer: &mut Writer, shape, patterns| {
            if writer.shape == shape {
                writer.write_each(patterns, &names);
            }
        };
        let merged = self.accumulators.clone().map(|name| self.version(&name));
        self.write("$0: int = const 0;", &names);
        for_shape(self, Shape::Reduced, ["", "$5: int = const 0;"]);
        self.at_merge("set $0 $1;", &merged);
        self.write(".$2:", &names);
        self.at_merge("$0: int = get;", &merged);
        self.accumulators = merged.clone();
        self.write("$1: bool = lt $0 n; br $1 .$3 .$4; .$3:", &names);
        for_shape(self, Shape::Reduced, ["$5: int = mul $0 m; print $5;", "print $5;"]);
        self.scope.push(names[0].clone());
        self.block(depth);
        self.scope.pop();
        for_shape(self, Shape::Reduced, ["", "$5: int = add $5 m;"]);
        self.commuted("add", [names[0], names[0], &Name::both("one")]);
        self.at_merge("set $0 $1;", &merged);
        self.write("jmp .$2; .$4:", &names);
        self.accumulators = merged;
    }

    fn temporary(&mut self) {
        let [result, spare, label, other] = ["t", "s", "then", "next"].map(|it| self.fresh(it));
        let (x, y, varying) = (self.operand(), self.operand(), self.accumulator());
        let names = [&result, &x, &varying, &spare, &label, &other];
        let (kind, op) = (self.rng.u8(..10), if self.rng.bool() { "add" } else { "mul" });
        match (self.shape, kind) {
            (Shape::Inlined, 0..2) => {
                let body = "$0: int = id $1; $3: bool = lt $0 n; br $3 .$4 .$5;
                            .$4: $0: int = mul $0 n; .$5:";
                self.write_each(["$0: int = call @scale $1 n;", body], &names);
            }
            (Shape::Exits, 0..2) => {
                let (value, target) = (self.names, ["exit", "top"][usize::from(kind)]);
                let test = format!("$0: int = const {value}; $3: bool = eq $0 $2;");
                self.write(&format!("{test} br $3 .{target} .$4; .$4:"), &names);
            }
            (Shape::Effects | Shape::Straight, 0..4) => {
                let patterns = [
                    "$3: ptr<int> = ptradd p $2; $0: int = load $3;",
                    "$3: ptr<int> = ptradd p $2; store $3 $1; $0: int = load p;",
                    "$0: int = div $1 $2;",
                    "$0: int = call @show $1;",
                ];
                self.write(patterns[usize::from(kind)], &names);
            }
            _ => self.commuted(op, [&result, &x, &y]),
        }
        match self.rng.u8(..20) {
            0 => self.write("print $0;", &names),
            1..5 => self.accumulate(&result),
            _ => {}
        }
        self.scope.push(result);
    }
}
