//! The mark inside each audio or MIDI file that the tool writes. It tells those files from the user's
//! own, and says what they were made from. It holds only hashes, so it gives away no path.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use trisect_decoding::Input;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

const PREFIX: &str = "trisect output ";
/// Every format has room for the mark within so many bytes of its start.
const REACH: u64 = 256;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    /// The hash of the input's bytes.
    pub source: u64,
    /// The hash of the settings and of the tool's version.
    recipe: u64,
}

impl Mark {
    pub fn new(input: &Input, settings: &str) -> Result<Self> {
        Ok(Self { source: digest(input)?, recipe: 0 }.with(settings))
    }

    /// The mark of the same input under other settings.
    pub fn with(self, settings: &str) -> Self {
        let recipe = xxh3_64(format!("{} {settings}", env!("CARGO_PKG_VERSION")).as_bytes());
        Self { recipe, ..self }
    }

    /// `None` for any other file, and for one that the user has made their own by renaming it.
    pub fn of(path: &Path) -> Option<Self> {
        let mut start = Vec::new();
        plain_file(path)?.take(REACH).read_to_end(&mut start).ok()?;
        let text = String::from_utf8_lossy(&start);
        let mut words = text.split_once(&prefix(path))?.1.split(' ');
        let mut hash = || u64::from_str_radix(words.next()?, 16).ok();
        Some(Self { source: hash()?, recipe: hash()? })
    }

    /// As it is stored in the file at `path`.
    pub fn bytes(self, path: &Path) -> Vec<u8> {
        format!("{}{:016x} {:016x} ", prefix(path), self.source, self.recipe).into()
    }

    /// A standard MIDI file with the mark as its first event, of a kind that players pass over.
    pub fn in_midi(self, mut file: Vec<u8>, path: &Path) -> Vec<u8> {
        const FIRST_EVENT: usize = 22;
        const NON_COMMERCIAL_ID: u8 = 0x7d;
        let mark = self.bytes(path);
        let event = [&[0, 0xff, 0x7f, 1 + mark.len() as u8, NON_COMMERCIAL_ID], &mark[..]].concat();
        if let Some(len) = file[..FIRST_EVENT].last_chunk_mut() {
            *len = (u32::from_be_bytes(*len) + event.len() as u32).to_be_bytes();
        }
        file.splice(FIRST_EVENT..FIRST_EVENT, event);
        file
    }
}

fn prefix(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    format!("{PREFIX}{:016x} ", xxh3_64(name.as_bytes()))
}

/// A hash of all its bytes, which is the same in every release.
pub fn digest(input: &Input) -> Result<u64> {
    let mut hasher = Xxh3Default::new();
    input.copy_to(&mut hasher)?;
    Ok(hasher.digest())
}

/// The same for a path. `None` unless it is a plain file that can be read.
pub fn digest_of(path: &Path) -> Option<u64> {
    let (mut file, mut hasher) = (plain_file(path)?, Xxh3Default::new());
    io::copy(&mut file, &mut hasher).ok().map(|_| hasher.digest())
}

/// Opening a named pipe would wait for its writer.
fn plain_file(path: &Path) -> Option<File> {
    path.is_file().then(|| File::open(path))?.ok()
}
