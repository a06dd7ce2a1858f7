//! Random nests of loops over two arrays and a few sums, as Bril text.

use fastrand::Rng;

#[derive(Clone)]
pub(super) enum Item {
    Loop(Loop),
    Code(String),
}

/// A loop from `low` up to `high`, which are variables. `setup` runs just before it.
#[derive(Clone)]
pub(super) struct Loop {
    pub(super) counter: String,
    pub(super) setup: String,
    pub(super) low: String,
    pub(super) high: String,
    pub(super) form: Form,
    pub(super) body: Vec<Item>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// While the counter is less than the bound, it rises by this variable.
    Below(&'static str),
    /// The same by one, with the test at the bottom.
    Rotated,
    UpTo,
    Unequal,
    Down,
}

pub(super) struct Generator {
    pub(super) rng: Rng,
    names: usize,
}

impl Generator {
    pub(super) fn new(seed: u64) -> Generator {
        Generator { rng: Rng::with_seed(seed), names: 0 }
    }

    /// A new name, which is no part of any other.
    pub(super) fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}_", self.names)
    }

    pub(super) fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())]
    }

    /// The code before the nests. The arrays have room on both sides of a grid, and may overlap.
    pub(super) fn prologue(&mut self) -> String {
        let guard = "c: bool = lt n one; d: bool = lt m one; c: bool = or c d;
            d: bool = gt n nine; c: bool = or c d; d: bool = gt m nine; c: bool = or c d;
            br c .leave .stay; .leave: ret; .stay:";
        let guard = self.pick(&[guard, ""]);
        let second =
            self.pick(&["second two", "second two", "second two", "first two", "first one"]);
        format!(
            "@main(n: int, m: int, x: int) {{
             zero: int = const 0; one: int = const 1; two: int = const 2; three: int = const 3;
             nine: int = const 9; minus: int = const -1; {guard}
             s: int = const 1; t: int = id x; u: int = const 0; f: float = const 0.1; g: float = const 0.7;
             size: int = mul n m; size: int = add size n; size: int = add size m; size: int = add size nine;
             first: ptr<int> = alloc size; second: ptr<int> = alloc size; q: int = const 0;
             .fill: p: ptr<int> = ptradd first q; store p q; p: ptr<int> = ptradd second q; store p one;
             q: int = add q one; c: bool = lt q size; br c .fill .filled;
             .filled: a: ptr<int> = ptradd first two; b: ptr<int> = ptradd {second};\n"
        )
    }

    /// Up to three items. Neighbouring loops tend to have the same range.
    pub(super) fn items(&mut self, counters: &[String]) -> Vec<Item> {
        let mut model = self.header(counters);
        let count =
            self.pick([&[1, 2, 2, 3][..], &[1, 1, 2], &[1, 1, 1, 2]][counters.len().min(2)]);
        let items = (0..count).map(|_| {
            if self.rng.usize(..6) >= [5, 3, 1, 0][counters.len()] {
                return Item::Code(self.code(counters));
            }
            if self.rng.u8(..5) == 0 {
                model = self.header(counters);
            }
            let counter = self.name();
            let body = self.items(&[counters, std::slice::from_ref(&counter)].concat());
            Item::Loop(Loop { counter, body, ..model.clone() })
        });
        items.collect()
    }

    fn header(&mut self, counters: &[String]) -> Loop {
        let usual = ["n", "m", "n"][counters.len() % 3];
        let outer = counters.last().map_or(usual, |it| it);
        let low = self.pick(&["zero", "zero", "zero", "zero", "zero", "one", "one", "x"]).into();
        let high = self.pick(&[usual, usual, usual, usual, usual, "m", "three", outer]).into();
        let unusual =
            self.pick(&[Form::Rotated, Form::UpTo, Form::Unequal, Form::Down, Form::Below("two")]);
        let form = self.pick(&[Form::Below("one"), Form::Below("one"), unusual]);
        Loop { counter: String::new(), setup: String::new(), low, high, form, body: Vec::new() }
    }

    /// Instructions that leave an integer in `dest`.
    fn index(&mut self, dest: &str, counters: &[String]) -> String {
        let all: Vec<&str> = counters.iter().map(|it| &**it).collect();
        let all = if all.is_empty() { vec!["zero", "n"] } else { all };
        let (row, column) = (all[all.len().saturating_sub(2)], all[all.len() - 1]);
        let any = self.pick(&all);
        let (row, width, column) = match self.rng.u8(..10) {
            0..4 if all.len() > 1 => (row, "m", column),
            4 => (column, "n", row),
            5 => (row, self.pick(&["x", "two", "three", "one"]), self.pick(&[column, "zero"])),
            _ => (any, "one", "zero"),
        };
        let mut shift = || self.pick(&["zero", "zero", "zero", "zero", "zero", "one", "minus"]);
        let (down, across) = (if width == "m" { shift() } else { "zero" }, shift());
        format!(
            "{dest}: int = add {row} {down}; {dest}: int = mul {dest} {width};
             {dest}: int = add {dest} {column}; {dest}: int = add {dest} {across};"
        )
    }

    /// Instructions that leave a pointer in `dest`.
    fn cell(&mut self, dest: &str, counters: &[String]) -> String {
        let (index, array) = (self.name(), self.pick(&["a", "b"]));
        format!("{} {dest}: ptr<int> = ptradd {array} {index};", self.index(&index, counters))
    }

    fn code(&mut self, counters: &[String]) -> String {
        let [v, w, p, c] = [(); 4].map(|()| self.name());
        let (sum, other) = (self.pick(&["s", "t", "u"]), self.pick(&["s", "t", "u", "x"]));
        let value = match self.rng.u8(..10) {
            0..4 => format!("{} {v}: int = load {p};", self.cell(&p, counters)),
            4 => format!("{v}: int = id {other};"),
            _ => self.index(&v, counters),
        };
        let cell = self.cell(&p, counters);
        let effect = match self.rng.u8(..20) {
            0..4 => format!("{cell} store {p} {v};"),
            4..7 => {
                let op = self.pick(&["add", "add", "mul", "sub"]);
                format!("{cell} {w}: int = load {p}; {w}: int = {op} {v} {w}; store {p} {w};")
            }
            7..11 => {
                format!("{sum}: int = {} {sum} {v};", self.pick(&["add", "add", "mul", "smax"]))
            }
            11 => format!("{sum}: int = mul {sum} three; {sum}: int = add {sum} {v};"),
            12 => format!("{sum}: int = id {v};"),
            13 => format!(
                "{c}: bool = gt {v} {sum}; br {c} .{c} .{w}; .{c}: {sum}: int = id {v}; .{w}:"
            ),
            14 => {
                format!("{c}: bool = lt {v} x; br {c} .{c} .{w}; .{c}: {cell} store {p} {v}; .{w}:")
            }
            15 => format!(
                "{c}: bool = lt {v} two; {w}: float = select {c} g f; f: float = fadd f {w};"
            ),
            16 => format!("{w}: int = div nine {v}; {sum}: int = add {sum} {w};"),
            // This loop never ends if the value is x.
            17 => format!(".{c}: {c}: bool = eq {v} x; br {c} .{c} .{w}; .{w}:"),
            _ => format!("print {v};"),
        };
        format!("{value} {effect}\n")
    }
}

/// The whole program.
pub(super) fn text(prologue: &str, items: &[Item]) -> String {
    let epilogue = "print s t u f; q: int = const 0;
        .show: p: ptr<int> = ptradd first q; y: int = load p; p: ptr<int> = ptradd second q;
        z: int = load p; print y z; q: int = add q one; c: bool = lt q size; br c .show .shown;
        .shown: free first; free second; }";
    let mut text = prologue.to_owned();
    write(items, &mut text);
    text + epilogue
}

fn write(items: &[Item], text: &mut String) {
    for item in items {
        let Loop { counter: i, setup, low, high, form, body } = match item {
            Item::Loop(it) => it,
            Item::Code(code) => {
                text.push_str(code);
                continue;
            }
        };
        let label = format!("l{}", text.len());
        let (first, test, step) = match *form {
            Form::Below(step) => (format!("id {low}"), format!("lt {i} {high}"), step),
            Form::Rotated => (format!("id {low}"), format!("lt {i} {high}"), "one"),
            Form::UpTo => (format!("id {low}"), format!("le {i} {high}"), "one"),
            Form::Unequal => {
                (format!("id {low}"), format!("eq {i} {high}; c: bool = not c"), "one")
            }
            Form::Down => (format!("sub {high} one"), format!("ge {i} {low}"), "minus"),
        };
        let test = format!("c: bool = {test}; br c .{label}.body .{label}.done;");
        text.push_str(&format!("{setup} {i}: int = {first}; .{label}: {test} .{label}.body:\n"));
        write(body, text);
        let back = if *form == Form::Rotated { test } else { format!("jmp .{label};") };
        text.push_str(&format!("{i}: int = add {i} {step}; {back} .{label}.done:\n"));
    }
}
