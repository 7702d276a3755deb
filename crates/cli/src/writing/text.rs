//! What the commands print, and how names and numbers are spelled there.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result};
use serde_json::Value;

/// Prints a result.
pub fn print(text: &str) -> Result<()> {
    match writeln!(std::io::stdout(), "{}", text.trim_end()) {
        // The pipe's reader, such as `head`, has closed it early, which is no error.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot print the results"),
    }
}

/// What `--json` prints for one input. `file` is given when there are several, and adds a key.
pub fn json_line(mut object: Value, file: Option<&Path>) -> String {
    if let Some(file) = file {
        object["file"] = file.to_string_lossy().into();
    }
    // JSON escapes only the controls under a space. The others can only be within a string too.
    let escaped = |c: char| if is_unsafe(c) { format!("\\u{:04x}", c as u32) } else { c.into() };
    let line = object.to_string();
    if line.contains(is_unsafe) { line.chars().map(escaped).collect() } else { line }
}

/// A terminal acts on a control character, and lets a direction mark reorder the rest of its line.
fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Users' text, such as a file's name, with those characters spelled out.
pub fn printable(text: impl Display) -> String {
    let escaped = |c: char| if is_unsafe(c) { c.escape_default().to_string() } else { c.into() };
    text.to_string().chars().map(escaped).collect()
}

/// As `1 file` or `3 files`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Minutes and seconds, as `1:07`.
pub fn clock(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    format!("{}:{:02}", whole / 60, whole % 60)
}

/// As `1:07 to 1:30`.
pub fn clock_span(span_s: &Range<f64>) -> String {
    format!("{} to {}", clock(span_s.start), clock(span_s.end))
}

/// [`clock`] with tenths, as `1:07.3`.
pub fn fine_clock(seconds: f64) -> String {
    let tenths = (10.0 * seconds).round() as u64;
    format!("{}.{}", clock((tenths / 10) as f64), tenths % 10)
}

pub fn round(value: impl Into<f64>, decimals: i32) -> f64 {
    // Adding zero turns -0.0 into 0.0.
    (value.into() * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0
}
