//! The HTML report, as a file and in a browser.

use crate::browser::Browser;
use crate::groups::{TWO_BUGS, programs};
use crate::support::{Scratch, repository};
use crate::sweep::sweep;

/// The line of code that follows each mark of `class` in the graphs.
fn marked<'a>(page: &'a str, class: &str) -> Vec<&'a str> {
    let mark = format!(r#"<rect class="{class}""#);
    let rows = page.split(&mark).skip(1).map(|rest| rest.split("</text>").nth(1).unwrap());
    rows.map(|row| row.rsplit('>').next().unwrap()).collect()
}

#[test]
fn graphs_mark_each_kind_of_edit() {
    let before =
        "@main(a: int, c: bool) { k: int = const 1; x: int = add a a; nop; print x; print a;
        br c .yes .no; .yes: print k; .no: }";
    let after = "@main(a: int, c: bool) { x: int = mul a a; print x; print a; k: int = const 1;
        br c .no .yes; .yes: print k; .no: y: int = id a; }";
    let scratch = Scratch::with(&[("a.bril", before), ("b.bril", after)]);
    scratch.katval(&["validate", "a.bril", "b.bril", "--report", "r.html"]).exits(1);
    let page = scratch.read("r.html");
    assert_eq!(marked(&page, "removed"), ["nop"]);
    assert_eq!(marked(&page, "added"), ["y: int = id a"]);
    assert_eq!(marked(&page, "moved"), ["k: int = const 1"; 2]);
    assert_eq!(marked(&page, "changed"), ["x: int = add a a", "br c", "x: int = mul a a", "br c"]);
}

#[test]
fn the_function_where_the_runs_part_is_open_and_one_that_only_changed_is_not() {
    let program = "@idle { nop; ret; } @show(a: int) { x: int = add a a; print x; }
        @main(a: int) { call @idle; call @show a; }";
    let scratch = Scratch::with(&[("p.bril", program)]);
    sweep(&scratch, &["--pass", TWO_BUGS, "p.bril", "--report", "r.html"]).exits(1);
    let page = scratch.read("r.html");
    assert!(page.contains(r#"<details class="function" open><summary>@show"#));
    assert!(page.contains(r#"<details class="function"><summary>@idle"#));
}

#[test]
fn fixtures_show_their_programs_graphs_and_hints() {
    let scratch = Scratch::with(&[]);
    for (fixture, graphs, parts) in [
        ("hints/lemma.toml", 0, &["p*;q*;r;p*;q*", "lemma sorted", "found by search"][..]),
        (
            "flow/stale-copy.toml",
            2,
            &[r#""listing">y := x; while P(x)"#, r#"<rect class="changed""#, "after  ends with"],
        ),
        ("bril/right/hoist-invariant.toml", 2, &["@main(", r#"<rect class="moved""#, "The proof"]),
        ("gkat/unrolled.gkat", 0, &["(equiv "]),
    ] {
        let path = repository().join("fixtures").join(fixture);
        scratch.katval(&["check", path.to_str().unwrap(), "--report", "r.html"]).exits(0);
        let page = scratch.read("r.html");
        assert_eq!(page.matches("<svg").count(), graphs, "{fixture}");
        parts.iter().for_each(|part| assert!(page.contains(part), "no {part} for {fixture}"));
    }
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn in_a_browser_the_groups_open_and_filter_and_hostile_text_stays_text() {
    const HOSTILE: &str = "<img src=x onerror=alert(1)>";
    let scratch = programs(3);
    scratch.write(&format!("in/{HOSTILE}.bril"), "@main { b: bool = const true; }");
    let pass = format!(
        "p=$(cat); case $p in *bool*) echo '</pre></script>{HOSTILE}' >&2; exit 1;; esac
        echo \"$p\" | {TWO_BUGS}"
    );
    sweep(&scratch, &["--pass", &pass, "in", "--report", "r.html"]).exits(1);
    let browser = Browser::start();
    browser.open(&scratch.path().join("r.html"));

    assert_eq!(
        browser.visible(".group > summary .badge"),
        ["refuted", "refuted", "error", "proved", "unchanged"]
    );
    assert_eq!(browser.visible(".count"), ["3", "3", "1", "1", "3"]);
    assert!(browser.visible(".item").is_empty());

    browser.click(".group > summary");
    assert_eq!(browser.visible(".name"), ["in/add3.bril", "in/add2.bril", "in/add1.bril"]);
    assert_eq!(browser.visible("svg").len(), 2);
    assert_eq!(
        browser.visible("rect.changed + text + text"),
        ["x: int = add a b", "x: int = sub a b"]
    );

    browser.click(".filters .error");
    assert_eq!(browser.visible(".group > summary .badge"), ["error"]);
    browser.click(".group:not([hidden]) > summary");
    assert_eq!(browser.visible(".name"), [format!("in/{HOSTILE}.bril")]);
    assert!(browser.visible("pre")[0].contains(&format!("</pre></script>{HOSTILE}")));
    assert!(browser.visible("img").is_empty());

    browser.retype("#search", "2.BRIL");
    assert_eq!(browser.visible("#nothing"), ["Nothing matches."]);
    browser.click(".filters label");
    assert_eq!(browser.visible(".name"), ["in/add2.bril", "in/div2.bril", "in/mul2.bril"]);
    assert_eq!(browser.visible(".count"), ["1 of 3"; 3]);
    browser.retype("#search", "");
    assert_eq!((browser.visible(".group").len(), browser.visible(".item").len()), (5, 0));
    assert_eq!(browser.console(), serde_json::json!([]));
}
