//! A notation like C for Bril functions, in which an identity fits on a line.
//!
//! The function takes the integers `x`, `y`, `z` and `n`, and a pointer `p`. Any Bril operation can
//! be written as a call, such as `smin(x, y)`. `require c` returns unless `c` holds.

/// Each operator with its opcode, in groups from the loosest to the tightest.
const OPERATORS: [&[(&str, &str)]; 7] = [
    &[("||", "or")],
    &[("&&", "and")],
    &[("==", "eq"), ("!=", "ne"), ("<", "lt"), ("<=", "le"), (">", "gt"), (">=", "ge")],
    &[("&", "bitand")],
    &[("<<", "shl"), (">>", "shr")],
    &[("+", "add"), ("-", "sub")],
    &[("*", "mul"), ("/", "div"), ("%", "rem")],
];

pub(super) fn to_bril(text: &str) -> String {
    let spaced =
        "(){};,".chars().fold(text.to_owned(), |text, it| text.replace(it, &format!(" {it} ")));
    let words = spaced.split_whitespace().chain(["}"]).rev().collect();
    let mut compiler = Compiler { words, lines: Vec::new() };
    compiler.block();
    format!("@f(x: int, y: int, z: int, n: int, p: ptr<int>) {{ {} }}", compiler.lines.join("\n"))
}

struct Compiler<'t> {
    /// The next one last.
    words: Vec<&'t str>,
    lines: Vec<String>,
}

impl<'t> Compiler<'t> {
    fn word(&mut self) -> &'t str {
        self.words.pop().unwrap()
    }

    fn eats(&mut self, word: &str) -> bool {
        self.words.pop_if(|next| *next == word).is_some()
    }

    /// Statements, up to and including a closing brace.
    fn block(&mut self) {
        self.eats("{");
        while !self.eats("}") {
            let [top, yes, no, end] =
                ["top", "yes", "no", "end"].map(|it| format!(".{it}{}", self.words.len()));
            let last = match self.word() {
                ";" => continue,
                "print" => format!("print {};", self.expression(0)),
                "store" => format!("store {};", self.operands().join(" ")),
                "require" => format!("br {} {yes} {no}; {no}: ret; {yes}:", self.expression(0)),
                "if" => {
                    self.guarded_block(&yes, &no, &end);
                    if self.eats("else") {
                        self.block();
                    }
                    format!("{end}:")
                }
                "while" => {
                    self.lines.push(format!("{top}:"));
                    self.guarded_block(&yes, &no, &top);
                    continue;
                }
                "do" => {
                    self.lines.push(format!("{top}:"));
                    self.block();
                    assert!(self.eats("while"));
                    format!("br {} {top} {end}; {end}:", self.expression(0))
                }
                name => match (self.word(), self.expression(0)) {
                    ("=", value) => format!("{name}: int = id {value};"),
                    ("+=", value) => format!("{name}: int = add {name} {value};"),
                    ("-=", value) => format!("{name}: int = sub {name} {value};"),
                    (other, _) => panic!("`{other}` is no assignment"),
                },
            };
            self.lines.push(last);
        }
    }

    /// A condition, and a block that runs if it holds and then goes to `next`.
    fn guarded_block(&mut self, yes: &str, no: &str, next: &str) {
        let condition = self.expression(0);
        self.lines.push(format!("br {condition} {yes} {no}; {yes}:"));
        self.block();
        self.lines.push(format!("jmp {next}; {no}:"));
    }

    /// The variable that holds an expression whose operators are at least as tight as `level`.
    fn expression(&mut self, level: usize) -> String {
        let Some(operators) = OPERATORS.get(level) else { return self.atom() };
        let mut left = self.expression(level + 1);
        while let Some((_, opcode)) = operators.iter().find(|it| self.eats(it.0)) {
            let right = self.expression(level + 1);
            left = self.compute(opcode, &[&left, &right]);
        }
        left
    }

    fn atom(&mut self) -> String {
        match self.word() {
            "(" => {
                let inner = self.expression(0);
                assert!(self.eats(")"));
                inner
            }
            "MIN" => self.compute("const", &[&i64::MIN.to_string()]),
            "MAX" => self.compute("const", &[&i64::MAX.to_string()]),
            number if number.parse::<i64>().is_ok() => self.compute("const", &[number]),
            opcode if self.words.last() == Some(&"(") => {
                let operands = self.operands().join(" ");
                self.compute(opcode, &[&operands])
            }
            name => name.to_owned(),
        }
    }

    fn operands(&mut self) -> Vec<String> {
        let mut operands = Vec::new();
        while self.word() != ")" {
            operands.push(self.expression(0));
        }
        operands
    }

    fn compute(&mut self, opcode: &str, operands: &[&str]) -> String {
        let ty = match opcode {
            "rem" => {
                let quotient = self.compute("div", operands);
                let product = self.compute("mul", &[&quotient, operands[1]]);
                return self.compute("sub", &[operands[0], &product]);
            }
            "ne" => {
                let is_equal = self.compute("eq", operands);
                return self.compute("not", &[&is_equal]);
            }
            "or" | "and" | "not" | "eq" | "lt" | "le" | "gt" | "ge" => "bool",
            "ptradd" => "ptr<int>",
            _ => "int",
        };
        let name = format!("t{}", self.lines.len());
        self.lines.push(format!("{name}: {ty} = {opcode} {};", operands.join(" ")));
        name
    }
}
