//! Where a clip comes from: the same recording, or the same music played differently.

mod recordings;
mod versions;
mod votes;

use trisect_analysis::Error;
use trisect_analysis::spectrogram::Spectrograms;

pub use self::recordings::RecordingQuery;
pub use self::versions::VersionQuery;
use crate::chroma::{self, Thirds};
use crate::landmarks::{self, Landmark, Picker};

/// Raise it when a stored [`Fingerprint`] changes its meaning, so that indexes are made again.
pub const FINGERPRINT_VERSION: i32 = 1;

/// What is kept of a recording, as bytes for an index.
#[derive(Clone, Default)]
pub struct Fingerprint {
    /// Its spectral peaks, for a [`RecordingQuery`].
    pub landmarks: Vec<u8>,
    /// Its tuning and pitch classes, for a [`VersionQuery`].
    pub chroma: Vec<u8>,
}

/// A stretch of a recording that a clip matches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Match {
    /// Its start in the recording.
    pub start_s: f64,
    /// Its end.
    pub end_s: f64,
    /// Its start in the clip.
    pub clip_start_s: f64,
    /// Its end there.
    pub clip_end_s: f64,
    /// How much higher the clip is.
    pub semitones: f32,
    /// From 0 to 1.
    pub score: f32,
}

/// All the features of a clip. Its fingerprint keeps only some of them.
pub struct ClipFeatures {
    landmarks: Vec<Landmark>,
    frames: u32,
    chroma: Vec<Thirds>,
}

impl ClipFeatures {
    /// What an index keeps.
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint {
            landmarks: landmarks::packed(&self.landmarks),
            chroma: versions::packed(&self.chroma),
        }
    }
}

/// Extracts the features of a recording or a clip.
pub struct Fingerprinter {
    spectrograms: Spectrograms,
    picker: Picker,
    chroma: Vec<Thirds>,
}

impl Fingerprinter {
    /// For a stream at this rate.
    pub fn new(sample_rate: f32) -> Result<Self, Error> {
        let spectrograms = Spectrograms::new(sample_rate, &[landmarks::FRAMES, versions::FRAMES])?;
        Ok(Self { spectrograms, picker: Picker::default(), chroma: Vec::new() })
    }

    /// Takes a block, one slice a channel.
    pub fn push(&mut self, channels: &[impl AsRef<[f32]>]) {
        self.spectrograms.push(channels, taker(&mut self.picker, &mut self.chroma));
    }

    /// Ends the stream.
    pub fn finish(mut self) -> ClipFeatures {
        self.spectrograms.finish(taker(&mut self.picker, &mut self.chroma));
        let (landmarks, frames) = self.picker.finish();
        ClipFeatures { landmarks, frames, chroma: self.chroma }
    }
}

fn taker(picker: &mut Picker, chroma: &mut Vec<Thirds>) -> impl FnMut(usize, &[f32]) {
    |kind, magnitudes| {
        if kind == 0 { picker.push(magnitudes) } else { chroma.push(chroma::partials(magnitudes)) }
    }
}
