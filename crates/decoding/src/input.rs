//! Opens a file, or copies a pipe to a temporary file, so that either can be read more than once.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

/// What a command line calls standard input.
pub const STANDARD_INPUT: &str = "-";

/// The bytes of a file or of a pipe.
pub struct Input {
    file: File,
    /// A program that writes to a pipe cannot seek back to fill in the header's length.
    pub(crate) is_piped: bool,
}

impl Input {
    /// A pipe is read to its end now, into a temporary file.
    pub fn open(path: &Path) -> Result<Self> {
        let input = if path == Path::new(STANDARD_INPUT) {
            ensure!(!io::stdin().is_terminal(), "nothing is piped in; name a file instead");
            Self::keep(io::stdin())?
        } else {
            let metadata = path.metadata().context("cannot open it")?;
            ensure!(!metadata.is_dir(), "it is a folder; name one file in it");
            if !metadata.is_file() && !is_pipe(&metadata) {
                bail!("it is not a regular file; save the audio to one first");
            }
            let file = File::open(path).context("cannot open it")?;
            if metadata.is_file() { Self { file, is_piped: false } } else { Self::keep(file)? }
        };
        ensure!(input.file.metadata()?.len() > 0, "the file is empty");
        Ok(input)
    }

    fn keep(mut pipe: impl Read) -> Result<Self> {
        let cannot =
            || format!("cannot keep the piped audio in {}", std::env::temp_dir().display());
        let mut file = tempfile::tempfile().with_context(cannot)?;
        io::copy(&mut pipe, &mut file).with_context(cannot)?;
        Ok(Self { file, is_piped: true })
    }

    /// Whether it starts as a Standard MIDI File does, bare or in a RIFF wrapper.
    pub fn is_midi(&self) -> Result<bool> {
        let magic = self.first_bytes(12)?;
        Ok(magic.starts_with(b"MThd") || magic.ends_with(b"RMID"))
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// A new handle at the start of the file. All handles share one position.
    pub(crate) fn rewound(&self) -> Result<File> {
        let mut file = self.file.try_clone().context("cannot open it")?;
        file.rewind().context("cannot read it")?;
        Ok(file)
    }

    /// Copies all of its bytes.
    pub fn copy_to(&self, writer: &mut impl io::Write) -> Result<()> {
        let mut bytes = io::BufReader::with_capacity(1 << 18, self.rewound()?);
        io::copy(&mut bytes, writer).map(drop).context("cannot read it")
    }

    /// Up to this many bytes from its start.
    pub fn first_bytes(&self, most: u64) -> Result<Vec<u8>> {
        read_at(&self.file, 0, most).context("cannot read it")
    }
}

/// Up to `most` bytes from `start` on. There are fewer where the file ends.
pub fn read_at(mut file: &File, start: u64, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Bytes as a big-endian number.
pub fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

#[cfg(unix)]
fn is_pipe(metadata: &std::fs::Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_fifo(&metadata.file_type())
}

#[cfg(not(unix))]
fn is_pipe(_: &std::fs::Metadata) -> bool {
    false
}

/// A name or a tag, which is in the encoding of the system that wrote it.
pub fn text(bytes: &[u8]) -> String {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    // A field of a fixed length may cut UTF-8 within a letter.
    let is_whole = bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii());
    detector.feed(bytes, is_whole);
    detector.guess(None, Utf8Detection::Allow).decode(bytes).0.into()
}
