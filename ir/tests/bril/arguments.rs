//! Arrays as arguments: their words, and what a run leaves in them.

use katval_ir::bril::{Arguments, Cell, Interpreter, Limits, Literal, Outcome, Program};

fn parse(params: &str, words: &[&str]) -> Result<Arguments, String> {
    let program = Program::read(&format!("@f({params}) {{ }}")).unwrap();
    program.functions[0].parse_arguments(words).map_err(|error| error.message)
}

#[test]
fn words_read_back_as_they_are_written() {
    for (params, words) in [
        ("p: ptr<int>, n: int, q: ptr<int>", &["[1,-2,_]+1", "-3", "&memory0[-1]"][..]),
        (
            "p: ptr<ptr<bool>>, q: ptr<bool>",
            &["[[true],&memory1[0],[_]-1,&freed,_]", "&memory2[0]"],
        ),
        ("p: ptr<float>", &["[-0.0,1e300,NaN,-Infinity]"]),
        ("p: ptr<char>, c: char", &[r"[a,',',']','_',''','\','\n',' ',é,_]", "_"]),
    ] {
        assert_eq!(parse(params, words).unwrap().to_words(), words);
    }
}

#[test]
fn a_bad_word_is_explained() {
    for (word, why) in [
        ("3", "a pointer is an array such as"),
        ("[]", "a cell is missing"),
        ("[1,true]", "`true` is no int"),
        ("[1", "must be followed by"),
        ("[1]x", "`x` is no offset"),
        ("[1]]", "`]` is left over"),
        ("&memory1[0]", "no earlier array is `memory1`"),
        ("&memory0[0]", "`memory0` holds bool"),
    ] {
        let error = parse("p: ptr<bool>, q: ptr<int>", &["[true]", word]).unwrap_err();
        assert!(error.contains(why), "{error}");
    }
}

#[test]
fn the_arrays_keep_their_numbers_and_other_regions_are_renamed() {
    let result = |body: &str| {
        let source = format!(
            "@f(p: ptr<int>, q: ptr<int>): ptr<int> {{ one = const 1; {body} store q one; ret r; }}"
        );
        let program = Program::read(&source).unwrap();
        let arguments = program.functions[0].parse_arguments(&["[5]", "[6,7]+1"]).unwrap();
        match Interpreter::new(&program).call("f", &arguments, &Limits::default(), &mut ()).outcome
        {
            Outcome::Returned(returned) => returned,
            other => panic!("{other:?}"),
        }
    };
    let plain = result("r: ptr<int> = alloc one; free p;");
    let [six, one] = [6, 1].map(|it| Cell::Scalar(Literal::Int(it)));
    assert_eq!(
        (&plain.heap[..], plain.leaked),
        (&[vec![], vec![six, one], vec![Cell::Unwritten]][..], 0)
    );
    assert_eq!(plain, result("free p; r: ptr<int> = alloc one;"));
    assert_eq!(plain, result("t: ptr<int> = alloc one; r: ptr<int> = alloc one; free t; free p;"));
    assert_ne!(plain, result("r: ptr<int> = alloc one;"));
}
