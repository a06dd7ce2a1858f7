//! Each part of the search, on the smallest input that shows what it does.

mod align;
mod example;
mod generalise;
mod schedules;
mod survey;

use crate::lockstep::check::pair::Pair;

/// Two bodies of `@main(n: int, a: int)`, in which `zero` and `one` are defined and `i` is zero.
fn pair(before: &str, after: &str) -> Pair {
    let program = |body| {
        format!(
            "@main(n: int, a: int) {{
             zero: int = const 0; one: int = const 1; i: int = const 0; {body} }}"
        )
    };
    Pair::of_bril(&program(before), &program(after))
}

/// Runs `body` for each `i` up to `n`.
fn while_loop(body: &str) -> String {
    format!(
        ".head: more: bool = lt i n; br more .body .done;
         .body: {body} i: int = add i one; jmp .head; .done:"
    )
}
