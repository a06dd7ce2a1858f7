//! Splits a line of shell at its pipes, as `sh` would.

/// One command of a pipeline.
pub(super) struct Command<'a> {
    pub(super) text: &'a str,
    /// Whether it starts one program and no other, with no `;`, `&&`, group or substitution.
    pub(super) is_simple: bool,
}

/// The commands that `script` joins by pipes. A script that is more than one pipeline, such as
/// `a | b && c`, stays whole, since its parts do not simply feed one another.
pub(super) fn split(script: &str) -> Vec<Command<'_>> {
    let whole = || vec![Command { text: script.trim(), is_simple: false }];
    let Some(outline) = outline(script) else { return whole() };
    let outline = outline.replace(">&", ">_").replace("<&", "<_").replace(">|", ">_");
    let (mut commands, mut start) = (Vec::new(), 0);
    for part in outline.split('|') {
        let code = part.trim();
        // An empty part is the middle of `||`.
        if code.is_empty() || code.contains([';', '&', '\n', ')']) || code.contains("<<") {
            return whole();
        }
        let text = &script[start + part.len() - part.trim_start().len()..][..code.len()];
        commands.push(Command { text, is_simple: !text.contains(['(', '`']) });
        start += part.len() + 1;
    }
    commands
}

/// `script`, byte for byte, with `_` for all that is quoted, escaped or in brackets, and spaces for
/// comments and joined lines. Each operator that remains is at the top level. `None` if a quote or
/// bracket is left open.
fn outline(script: &str) -> Option<String> {
    let mut outline = String::new();
    // What closes each quote or bracket that is open, the innermost last.
    let mut open = Vec::new();
    let mut rest = script;
    while let Some(c) = rest.chars().next() {
        let starts_word = outline.is_empty() || outline.ends_with([' ', '\t', '\n', '|']);
        let was_nested = !open.is_empty();
        let (mut length, mut filler) = (c.len_utf8(), None);
        match (open.last().copied(), c) {
            (Some(closer), _) if c == closer => _ = open.pop(),
            (Some('\''), _) => {}
            (_, '\\') => {
                let escaped = rest[1..].chars().next()?;
                length += escaped.len_utf8();
                filler = Some(if escaped == '\n' { " " } else { "_" });
            }
            (Some('`'), _) => {}
            (_, '`') => open.push('`'),
            (_, '$') if rest.starts_with("$(") || rest.starts_with("${") => {
                open.push(if rest.starts_with("$(") { ')' } else { '}' });
                length += 1;
            }
            (Some('"'), _) => {}
            (_, '\'' | '"') => open.push(c),
            (_, '(') => open.push(')'),
            (None, '#') if starts_word => {
                length = rest.find('\n').unwrap_or(rest.len());
                filler = Some(" ");
            }
            _ => {}
        }
        if was_nested || !open.is_empty() || (filler.is_none() && !c.is_ascii()) {
            filler = Some("_");
        }
        match filler {
            Some(filler) => outline += &filler.repeat(length),
            None => outline.push(c),
        }
        rest = &rest[length..];
    }
    open.is_empty().then_some(outline)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(script: &str) -> Vec<&str> {
        split(script).iter().map(|command| command.text).collect()
    }

    #[test]
    fn only_the_pipes_at_the_top_level_split() {
        for command in [
            "a 'x | y'",
            r#"a "x \" | y""#,
            r"a '\' é\|",
            r#"a "$(b "|" | c)" `d | e` ${f:-|}"#,
            "(a; b | c)",
            "a 2>&1 >| f",
            r"a b#c d\ #e $#",
        ] {
            assert_eq!(texts(&format!("x | {command}|y")), ["x", command, "y"]);
        }
        assert_eq!(texts("a | # it's | not\n b \\\n | c # | d\n"), ["a", "b", "c"]);
    }

    #[test]
    fn more_than_one_pipeline_stays_whole() {
        for script in
            ["a | b; c", "a && b | c", "a || b", "a | b &", "a\nb | c", "a | 'b", "a <<E | b", ""]
        {
            assert_eq!(texts(script), [script]);
            assert!(!split(script)[0].is_simple, "{script}");
        }
    }
}
