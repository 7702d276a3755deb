//! Stands in for Apple's SDK, which may be used only on a Mac. To link against a library of the
//! system, a linker needs only its path there and the names in it.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::shell::target_dir;

/// Writes a `.tbd` file for each library in `packaging/macos-libraries.toml`. Returns their folder.
pub fn write() -> Result<PathBuf> {
    let folder = target_dir()?.join("apple-stubs");
    let libraries: toml::Table = fs::read_to_string("packaging/macos-libraries.toml")?.parse()?;
    for (path, names) in &libraries {
        let names = names.as_str().context("a library's names must be one string")?;
        let symbols: Vec<_> = names.split_whitespace().map(|name| format!("_{name}")).collect();
        let file = folder.join(match path.rsplit('/').next().unwrap_or_default() {
            library if let Some((name, _)) = library.split_once('.') => format!("{name}.tbd"),
            framework => format!("{framework}.framework/{framework}.tbd"),
        });
        let targets = "targets: [arm64-macos, x86_64-macos]";
        let exports = match symbols.is_empty() {
            true => String::new(),
            false => format!("exports:\n  - {targets}\n    symbols: [{}]\n", symbols.join(", ")),
        };
        let start = format!("--- !tapi-tbd\ntbd-version: 4\n{targets}\ninstall-name: '{path}'\n");
        fs::create_dir_all(file.with_file_name(""))?;
        fs::write(file, format!("{start}{exports}...\n"))?;
    }
    Ok(folder)
}
