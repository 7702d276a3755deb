//! The system that something is built for, and where its products go.

use std::env::consts::{ARCH, OS};
use std::path::PathBuf;

use anyhow::Result;

use crate::shell::target_dir;

/// Stands for both kinds of Mac, joined by `lipo`.
pub const UNIVERSAL: &str = "universal-apple-darwin";
pub const APPLE: [&str; 2] = ["x86_64-apple-darwin", "aarch64-apple-darwin"];

/// A triple, or with none this machine.
#[derive(Clone, Copy)]
pub struct Target<'a>(pub Option<&'a str>);

impl<'a> Target<'a> {
    pub fn os(self) -> &'static str {
        match self.0 {
            None => OS,
            Some(triple) if triple.contains("windows") => "windows",
            Some(triple) if triple.contains("apple") => "macos",
            Some(_) => "linux",
        }
    }

    pub fn arch(self) -> &'a str {
        self.0.and_then(|triple| triple.split('-').next()).unwrap_or(ARCH)
    }

    /// For cargo.
    pub fn flags(self) -> Vec<&'a str> {
        self.0.into_iter().flat_map(|triple| ["--target", triple]).collect()
    }

    /// It holds a folder for each profile, and `bundled`.
    pub fn folder(self) -> Result<PathBuf> {
        Ok(target_dir()?.join(self.0.unwrap_or_default()))
    }

    pub fn library(self) -> &'static str {
        match self.os() {
            "windows" => "trisect_plugin.dll",
            "macos" => "libtrisect_plugin.dylib",
            _ => "libtrisect_plugin.so",
        }
    }

    pub fn tool(self) -> &'static str {
        if self.os() == "windows" { "trisect.exe" } else { "trisect" }
    }
}
