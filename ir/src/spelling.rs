//! Suggestions for misspelt words.

/// Longer words are not compared, since comparing takes quadratic time.
const LONGEST_WORD: usize = 100;

/// The end of a message about the unknown `word`, if one of `known` resembles it: case aside, at
/// most a third of its letters are wrong, missing, added or swapped.
///
/// ```
/// let hint = katval_ir::did_you_mean("Lcim", ["dce", "licm"]);
/// assert_eq!(hint.as_deref(), Some("; did you mean `licm`?"));
/// ```
pub fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let word = word.to_lowercase();
    let short = known.into_iter().filter(|other| other.len().max(word.len()) <= LONGEST_WORD);
    let (distance, nearest) =
        short.map(|other| (strsim::osa_distance(&word, &other.to_lowercase()), other)).min()?;
    (distance <= word.chars().count().div_ceil(3)).then(|| format!("; did you mean `{nearest}`?"))
}
