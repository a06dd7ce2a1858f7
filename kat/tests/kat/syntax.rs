//! Reading and printing.

use fastrand::Rng;
use katval_kat::{Abbreviations, Arena, Expr, MAX_NESTING};

use crate::random;

fn reprint(text: &str) -> String {
    let mut arena = Arena::new();
    let equation = arena.parse_equation(text).unwrap();
    arena.display_equation(equation).to_string()
}

fn assert_reads_back(arena: &mut Arena, expr: Expr) -> String {
    let text = arena.display(expr).to_string();
    assert_eq!(arena.parse_expr(&text), Ok(expr), "{text}");
    text
}

#[test]
fn every_spelling_is_read() {
    for (text, plain) in [
        ("[a]p=[a]", "[a];p = [a]"),
        ("x=x[a]", "x = x;[a]"),
        ("pq + p q* r >= 0", "pq + p;q*;r >= 0"),
        ("[¬a ∧ b ∨ c]·p ≤ (p + q)**", "[!a & b | c];p <= (p + q)*"),
        ("[!(a | b) & !!c] ≥ [1]", "[!(a | b) & c] >= 1"),
        ("{a & b} p q {a}", "[a & b];(p;q);[!a] = 0"),
        ("let g = [a | b] in let x = g;p in x* = [!g]", "([a | b];p)* = [!(a | b)]"),
        ("let g = [a];([b] + [c];[d]*) in let x = g;p in [!g] = [x]", "[!(a & (b | c))] = [x]"),
        ("let x = p in \"x\";x = 'x := 1' # why\r\n", "x;p = \"x := 1\""),
        ("\u{feff}in;out\t= let größe p'", "\"in\";out = \"let\";größe;p'"),
    ] {
        assert_eq!(reprint(text), plain);
    }
}

#[test]
fn errors_point_at_the_fault() {
    for (text, fault, message) in [
        ("p; = q", "=", "expected an expression, found `=`"),
        ("(p + q = r", "=", "expected `)`, found `=`"),
        ("[a + b] = 1", "+", "expected `]`, found `+`"),
        ("p = q = r", "=", "expected an operator or the end, found `=`"),
        ("p;q", "", "expected `=`, `<=` or `>=`, found the end"),
        ("é → q", "→", "unexpected character `→`"),
        ("2p = q", "2p", "`2p` is not 0, 1 or a name; put it in quotes"),
        ("p = \"q", "\"", "this quote is never closed"),
        ("{a} p", "", "expected a postcondition in `{ }`, found the end"),
    ] {
        let error = Arena::new().parse_equation(text).unwrap_err();
        assert_eq!((&text[error.span], error.message.as_str()), (fault, message));
    }
}

#[test]
fn abbreviations_stand_for_their_expressions() {
    let (mut arena, mut abbreviations) = (Arena::new(), Abbreviations::new());
    abbreviations.define("body", arena.parse_expr("p;q").unwrap());
    assert_eq!(arena.parse_expr_with("body*", &abbreviations), arena.parse_expr("(p;q)*"));
}

#[test]
fn printing_then_parsing_is_the_identity() {
    let names = ["X1", "X2", "in", "", "0", "a b", "\"\\\n\u{0}'", "#", "é"];
    for seed in 0..500 {
        let (rng, mut arena) = (&mut Rng::with_seed(seed), Arena::new());
        let text = random::term(rng, 5).to_string();
        let (tree, shared) = (arena.parse_expr(&text).unwrap(), random::term(rng, 4).to_string());
        let (action, test) = (rng.choice(names).unwrap(), rng.choice(names).unwrap());
        let (action, test) = (arena.action(action), arena.test(test));
        let shared = arena.parse_expr(&shared).unwrap();
        let shared = arena.if_else(test, shared, action);
        let expr = arena.substitute(tree, |_| Some(shared));
        assert_reads_back(&mut arena, tree);
        assert_reads_back(&mut arena, expr);
    }
}

#[test]
fn deep_and_shared_expressions_print_in_linear_space() {
    let mut arena = Arena::new();
    let (mut deep, mut shared, mut guard) = (arena.action("p"), arena.action("q"), arena.test("a"));
    let b = arena.test("b");
    for _ in 0..20_000 {
        deep = arena.while_do(b, deep);
        let (not_guard, other) = (arena.not(guard), arena.and(guard, b));
        guard = arena.or(not_guard, other);
        shared = arena.if_else(guard, shared, shared);
    }
    for expr in [deep, shared] {
        assert!(assert_reads_back(&mut arena, expr).len() < 20 * arena.size());
    }
}

#[test]
fn the_flat_form_drops_needless_brackets() {
    let mut arena = Arena::new();
    let expr = arena.parse_expr("((p;q);r + s) + (t + u);v").unwrap();
    assert_eq!(format!("{:#}", arena.display(expr)), "p;q;r + s + (t + u);v");
}

#[test]
fn nesting_is_limited() {
    let nested = |depth| format!("{}p{}", "(".repeat(depth), ")".repeat(depth));
    assert!(Arena::new().parse_expr(&nested(MAX_NESTING)).is_ok());
    let error = Arena::new().parse_expr(&nested(1_000_000)).unwrap_err();
    assert_eq!(error.span, MAX_NESTING..MAX_NESTING + 1);
    let error = Arena::new().parse_gkat(&"(seq p ".repeat(1_000_000)).unwrap_err();
    assert!(error.message.contains("nest more than"));
}

#[test]
fn gkat_programs_mean_what_while_programs_do() {
    let mut arena = Arena::new();
    let text = "\u{feff}(seq p (if (and a (not b) 1) q (test 0)) é) ; first\r\n\
                (while (or a b c)\tp)(equiv 0)";
    let file = arena.parse_gkat(text).unwrap();
    let meant = arena.parse_equation("p;([a & !b];q);é = ([a | b | c];p)*;[!(a | b | c)]");
    assert_eq!((Ok(file.goal), file.equivalent), (meant, false));
}

#[test]
fn gkat_errors_point_at_the_fault() {
    for (text, fault, message) in [
        ("", "", "expected a program, found the end of the file"),
        ("(if a p) q (equiv 1)", ")", "expected a program, found `)`"),
        ("(while a p q) q (equiv 1)", "q", "expected `)`, found `q`"),
        ("(loop a p)", "loop", "expected `test`, `seq`, `if` or `while`, found `loop`"),
        ("(test (seq a))", "seq", "expected `not`, `and` or `or`, found `seq`"),
        ("(seq p 1)", "1", "expected a program, found `1`"),
        ("p q (equiv 2)", "2", "expected `(equiv 1)` or `(equiv 0)`, found `2`"),
        ("p q (equiv 1) r", "r", "expected the end of the file, found `r`"),
    ] {
        let error = Arena::new().parse_gkat(text).unwrap_err();
        assert_eq!((&text[error.span], error.message.as_str()), (fault, message));
    }
}

#[test]
fn true_and_false_are_constants_unless_they_are_quoted() {
    let mut arena = Arena::new();
    for (text, meaning) in [
        ("{true} p^* {a | false}", "p*;[!a] = 0"),
        ("true;p = false", "p = 0"),
        ("[`true` & !'false'];`true` = 1", r#"["true" & !"false"];"true" = 1"#),
    ] {
        let equation = arena.parse_equation(text).unwrap();
        assert_eq!(arena.display_equation(equation).to_string(), meaning);
    }
}
