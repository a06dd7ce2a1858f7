//! The readers and printers.

use katval_ir::bril::{Format, Limits, Literal, Op, Program, generate};

use crate::{main_of, run};

fn json_main(instrs: &str) -> String {
    format!(r#"{{"functions": [{{"name": "main", "instrs": [{instrs}]}}]}}"#)
}

fn constants(program: &Program) -> Vec<Literal> {
    let instrs = program.functions[0].instrs();
    instrs
        .filter_map(|instr| if let Op::Const(value) = instr.op { Some(value) } else { None })
        .collect()
}

#[test]
fn printing_then_reading_keeps_generated_programs() {
    for seed in 0..200 {
        let program = generate(seed, 60);
        for format in [Format::Text, Format::Json] {
            let mut again = Program::read(&program.write(format)).unwrap();
            again.sample_args = again.sample_args.or(program.sample_args.clone());
            assert_eq!(again.to_text(), program.to_text(), "seed {seed}");
            let limits = Limits::default();
            assert_eq!(run(&again, &limits).0, run(&program, &limits).0, "seed {seed}");
        }
    }
}

#[test]
fn text_in_normal_form_is_printed_as_it_was() {
    let text = "# ARGS: -1 x\n@f(p: ptr<ptr<int>>, c: char): bool {\n.a:\n.b:\n  jmp .c;\n  nop;\n\
                .c:\n  set x c;\n  x = get;\n  b: bool = call @f p x;\n  ret b;\n  ret b;\n.end:\n}\n";
    assert_eq!(Program::read(text).unwrap().to_text(), text);
}

#[test]
fn constants_survive_both_formats_exactly() {
    use Literal::{Char, Int};
    let float = Literal::float;
    let cases = [
        ("int = const -9223372036854775808", Int(i64::MIN)),
        ("int = const 9007199254740993", Int(9_007_199_254_740_993)),
        ("int = const 2.0", Int(2)),
        ("int = const 1e18", Int(1_000_000_000_000_000_000)),
        ("int = const -9.223372036854775808E18", Int(i64::MIN)),
        ("float = const 3", float(3.0)),
        ("float = const -0", float(0.0)),
        ("float = const -0.0", float(-0.0)),
        ("float = const +.11e12", float(0.11e12)),
        ("float = const 5e-324", float(5e-324)),
        ("float = const -inf", float(f64::NEG_INFINITY)),
        ("float = const nan", Literal::Float(0x7ff8 << 48)),
        ("char = const '''", Char('\'')),
        (r"char = const '\'", Char('\\')),
        (r"char = const '\n'", Char('\n')),
        ("char = const '#'", Char('#')),
    ];
    for (text, value) in cases {
        let program = main_of(&format!("x: {text};"));
        for source in [program.to_text(), program.to_json()] {
            assert_eq!(constants(&Program::read(&source).unwrap()), [value], "{source}");
        }
    }
}

#[test]
fn a_number_that_is_not_declared_float_is_an_integer() {
    for (number, value) in [("2.0", 2), ("2.5", 2), ("-0.5", -1), ("1e3", 1000)] {
        for (text, json) in [("", ""), (": ptr<float>", r#""type": {"ptr": "float"},"#)] {
            let json =
                json_main(&format!(r#"{{"op": "const", "dest": "x", {json} "value": {number}}}"#));
            assert_eq!(constants(&Program::read(&json).unwrap()), [Literal::Int(value)]);
            let program = main_of(&format!("x{text} = const {number};"));
            assert_eq!(constants(&program), [Literal::Int(value)]);
        }
    }
}

/// A program that starts with `x = const value`, as a pass might make it, and prints its bits.
fn with_untyped_constant(value: Literal) -> Program {
    let mut program = main_of("x = const 0; n: int = float2bits x; print n;");
    let cfg = &mut program.functions[0].cfg;
    let entry = cfg.entry();
    cfg[entry].instrs[0].op = Op::Const(value);
    program
}

#[test]
fn a_float_constant_is_always_written_with_its_type() {
    let program = with_untyped_constant(Literal::float(2.0));
    for source in [program.to_text(), program.to_json()] {
        assert_eq!(constants(&Program::read(&source).unwrap()), [Literal::float(2.0)]);
    }
}

#[test]
fn a_nan_keeps_its_payload() {
    let program = with_untyped_constant(Literal::Float(u64::MAX));
    assert_eq!(run(&Program::read(&program.to_json()).unwrap(), &Limits::default()).0, "-1\n");
    let strict = Program::read(&program.to_strict_json()).unwrap();
    assert_eq!(constants(&strict), [Literal::Float(u64::MAX)]);
}

#[test]
fn a_function_with_no_instrs_is_empty() {
    let program = Program::read(r#"{"functions": [{"name": "f"}]}"#).unwrap();
    assert_eq!(program.to_text(), "@f {\n}\n");
}

#[test]
fn json_may_carry_positions_unknown_keys_empty_lists_and_nulls() {
    let json = json_main(
        r#"{"value": Infinity, "type": "float", "dest": "\u00e9", "op": "const", "args": []},
           {"op": "print", "args": ["é"], "labels": [], "dest": null, "pos": {"row": 1, "col": 2}}"#,
    );
    let program = Program::read(&json).unwrap();
    assert_eq!(run(&program, &Limits::default()).0, "Infinity\n");
    let print = program.functions[0].instrs().last().unwrap();
    assert!(json[print.span.range()].starts_with(r#"{"op": "print""#));
}

#[test]
fn names_that_text_cannot_spell_are_replaced_without_clashes() {
    let define =
        |name: &str, value| format!(r#"{{"op": "const", "dest": "{name}", "value": {value}}}"#);
    let defined =
        [define("a b", 1), define("a;b", 2), define("%a_b.1", 3), define("", 4), define("é", 5)]
            .join(",");
    let rest = r#"{"op": "jmp", "labels": ["?"]}, {"label": "?"},
                  {"op": "print", "args": ["a b", "a;b", "%a_b.1", "", "é"]}"#;
    let text = Program::read(&json_main(&format!("{defined}, {rest}"))).unwrap().to_text();
    assert_eq!(run(&Program::read(&text).unwrap(), &Limits::default()).0, "1 2 3 4 5\n");
    assert!(text.is_ascii(), "{text}");
}

#[test]
fn errors_name_the_cause_and_point_at_it() {
    let twice = json_main(r#"{"op": "nop", "op": "ret"}"#);
    let both = json_main(r#"{"op": "nop", "label": "a"}"#);
    let quoted = r#"{"op": "const", "dest": "x", "type": "int", "value": "7"}"#;
    let (digit, digits) = (json_main(quoted), json_main(&quoted.replace('7', "78")));
    for (source, message, culprit) in [
        ("@main { x: int = add a; }", "takes 2 arguments, not 1", "x: int = add a;"),
        ("@main { add a b; }", "needs a destination", "add a b;"),
        ("@main { x = print a; }", "no result", "x = print a;"),
        ("@main { ret a b; }", "takes 1 argument, not 2", "ret a b;"),
        ("@main { br c .a; .a: }", "takes 2 labels", "br c .a;"),
        ("@main { .loop: jmp .lopo; }", "did you mean `loop`?", "jmp .lopo;"),
        ("@main { .a: .a: }", "defined twice", ".a:"),
        ("@main { x: int = const 1.5; }", "not a 64-bit integer", "x: int = const 1.5;"),
        ("@main { x = const 9223372036854775808; }", "64-bit", "x = const 9223372036854775808;"),
        ("@main { x = const -9223372036854775809; }", "64-bit", "x = const -9223372036854775809;"),
        ("@main { x: int = const 1e19; }", "64-bit", "x: int = const 1e19;"),
        ("@main { x = const nan; }", "declared `float`", "x = const nan;"),
        (&digit, "is a char, not int", quoted),
        (&digits, "without quotes", r#""78""#),
        ("@main { x: itn = const 1; }", "did you mean `int`?", "itn"),
        ("@main { print x }", "expected a variable or `;`", "}"),
        ("@main { x: int = phi a .b .c; }", "takes 1 label, not 2", "x: int = phi a .b .c;"),
        ("@main { guard c; }", "takes 1 label, not 0", "guard c;"),
        ("@main { x = move y; }", "unknown operation `move`", "x = move y;"),
        ("@main(x: any) {}", "dynamic types", "any"),
        ("from a.bril import @f;", "between double quotes", "a.bril"),
        (r#"{"imports": [{}], "functions": []}"#, "needs the key `path`", "{}"),
        ("{}", "needs the key `functions`", "{}"),
        (&twice, "given twice", ""),
        (&both, "both a label and an instruction", r#"{"op": "nop", "label": "a"}"#),
    ] {
        let error = Program::read(source).unwrap_err();
        assert!(error.message.contains(message), "{source}: {error}");
        assert_eq!(&source[error.span.range()], culprit);
    }
}

#[test]
fn imports_survive_both_formats() {
    let program = Program::read(r#"from "a b.json" import @f, @g as @h; @main {}"#).unwrap();
    let text = "from \"a b.json\" import @f;\nfrom \"a b.json\" import @g as @h;\n@main {\n}\n";
    assert_eq!(Program::read(&program.to_json()).unwrap().to_text(), text);
}
