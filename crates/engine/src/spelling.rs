//! Matches the names that people type, and suggests others where none matches.

/// How many names an error suggests.
const SUGGESTIONS: usize = 3;

/// In lower case, with single spaces between its words.
fn words(name: &str) -> String {
    name.to_lowercase().replace('_', " ").split_whitespace().collect::<Vec<_>>().join(" ")
}

pub(crate) fn is_same(name: &str, typed: &str) -> bool {
    words(name) == words(typed)
}

/// A list of the `names` that are most like what was typed.
pub(crate) fn nearest<'a>(typed: &str, names: impl Iterator<Item = &'a str>) -> String {
    let typed = words(typed);
    // Shared pairs of letters find a word anywhere in a name, and edit distance finds a slip.
    let likeness = |name: &str| {
        strsim::sorensen_dice(&typed, name) + strsim::normalized_damerau_levenshtein(&typed, name)
    };
    let mut ranked: Vec<_> = names.map(|name| (likeness(&words(name)), name)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let best = ranked.iter().take(SUGGESTIONS).map(|(_, name)| format!("{name:?}"));
    listed(&best.collect::<Vec<_>>(), "and")
}

/// As "a, b or c".
pub(crate) fn listed(items: &[impl AsRef<str>], conjunction: &str) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => items.concat(),
    }
}
