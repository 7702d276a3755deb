//! `trisect align`: aligns takes to a reference by DTW, and can retime them to match it.

use std::ffi::OsStr;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use serde_json::json;
use trisect_decoding::{Input, Reader};
use trisect_matching::align::{Alignment, Lock, Performance, PerformanceBuilder, Retimer, align};
use trisect_midi::Score;

use crate::args::Align;
use crate::inputs::{Inputs, written_in};
use crate::interrupt;
use crate::progress::Progress;
use crate::writing::output::{Folder, Staged};
use crate::writing::{AudioWriter, Coding, fine_clock, json_line, print, round};

/// The tag in an output's name when a folder of takes is aligned: `NAME.aligned.wav`.
const WORD: &str = "aligned";

struct Loaded {
    input: Input,
    performance: Performance,
    /// Present if the input is a MIDI file.
    score: Option<Score>,
}

/// Returns whether every take succeeded.
pub fn run(args: &Align) -> bool {
    let progress = Progress::default();
    let is_left_out = |file: &Path| {
        written_in(args.out.as_deref(), &[WORD])(file)
            || file.canonicalize().ok() == args.reference.canonicalize().ok()
    };
    let takes = Inputs::gather(std::slice::from_ref(&args.take), true, is_left_out, &progress);
    let Some(reference) = progress.attempt(&args.reference, || {
        load(&args.reference, Input::open(&args.reference)?, &progress)
    }) else {
        return false;
    };
    let inputs = [&takes.files[..], std::slice::from_ref(&args.reference)].concat();
    let job = Job {
        args,
        reference,
        out: args.out.as_ref().map(|out| Folder::new(out, args.force, &inputs)),
        are_many: takes.are_many,
        progress: &progress,
    };
    let outcomes = takes
        .files
        .iter()
        .zip(takes.names())
        .map(|(path, name)| progress.attempt(path, || job.take(path, &name)));
    outcomes.fold(takes.are_whole, |all, one| all && one.is_some())
}

fn load(path: &Path, input: Input, progress: &Progress) -> Result<Loaded> {
    if input.is_midi()? {
        let score = Score::read(input.first_bytes(Score::MOST_BYTES)?)?;
        let performance = Performance::of_score(&score.notes);
        return Ok(Loaded { input, performance, score: Some(score) });
    }
    let mut reader = Reader::new(&input)?;
    let mut builder = PerformanceBuilder::new(reader.format.rate as f32)?;
    progress.feed(path, &mut reader, |block| builder.push(block))?;
    Ok(Loaded { input, performance: builder.finish(), score: None })
}

struct Job<'a> {
    args: &'a Align,
    reference: Loaded,
    out: Option<Folder<'a>>,
    are_many: bool,
    progress: &'a Progress,
}

impl Job<'_> {
    fn take(&self, path: &Path, name: &OsStr) -> Result<()> {
        let input = Input::open(path)?;
        let staged = self.stage(name, input.is_midi()?)?;
        let take = load(path, input, self.progress)?;
        let mut alignment = align(&self.reference.performance, &take.performance)?;
        if take.score.is_none() && self.reference.score.is_none() {
            self.lock(path, &take.input, &mut alignment)?;
        }
        if let Some(mut file) = staged {
            match &take.score {
                Some(score) => {
                    let bytes = score.retimed(
                        |time_s| alignment.in_reference(time_s),
                        self.reference.score.as_ref(),
                    )?;
                    file.write(|file| file.write_all(&bytes))?;
                }
                None => file = self.retime(path, &take.input, &alignment, file)?,
            }
            interrupt::check()?;
            file.publish()?;
        }
        print(&if self.args.json { self.json(path, &alignment) } else { summary(path, &alignment) })
    }

    /// Reads both files again if they may be recordings of one performance.
    fn lock(&self, path: &Path, take: &Input, alignment: &mut Alignment) -> Result<()> {
        let (mut reference, mut take) = (Reader::new(&self.reference.input)?, Reader::new(take)?);
        let Some(mut lock) = Lock::new(alignment, [reference.format.rate, take.format.rate]) else {
            return Ok(());
        };
        self.progress.stream_quietly(&self.args.reference, &mut reference, |block| {
            lock.push_reference(block);
            Ok(())
        })?;
        self.progress.stream_quietly(path, &mut take, |block| {
            lock.push_take(block);
            Ok(())
        })?;
        lock.finish(alignment);
        Ok(())
    }

    fn stage(&self, name: &OsStr, is_midi: bool) -> Result<Option<Staged>> {
        let Some((out, path)) = self.out.as_ref().zip(self.args.out.as_ref()) else {
            return Ok(None);
        };
        if self.are_many {
            let extension = if is_midi { "mid" } else { "wav" };
            return out.stage(name, &format!("{WORD}.{extension}")).map(Some);
        }
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let (kind, [first, second]) =
            if is_midi { ("MIDI", ["mid", "midi"]) } else { ("audio", ["wav", "flac"]) };
        ensure!(
            extension == first || extension == second,
            "the take is {kind}, so --out must end in .{first} or .{second}"
        );
        out.stage_at(path.clone()).map(Some)
    }

    fn retime(
        &self,
        path: &Path,
        input: &Input,
        alignment: &Alignment,
        file: Staged,
    ) -> Result<Staged> {
        let mut reader = Reader::new(input)?;
        let format = trisect_decoding::Format { time_reference: None, ..reader.format };
        let mut retimer = alignment.retimer(format.rate as f32, format.channels)?;
        let is_flac =
            file.destination.extension().is_some_and(|end| end.eq_ignore_ascii_case("flac"));
        let mut writer =
            AudioWriter::new(file, format, if is_flac { Coding::Flac } else { Coding::Wav })?;
        let mut play = |retimer: &mut dyn Retimer| {
            while let Some(block) = retimer.next_block()? {
                interrupt::check()?;
                writer.write(|channel| &block[channel])?;
            }
            anyhow::Ok(())
        };
        self.progress.stream_quietly(path, &mut reader, |block| {
            retimer.push(block);
            play(&mut *retimer)
        })?;
        retimer.finish();
        play(&mut *retimer)?;
        if let Some(decibels) = writer.clipped_db() {
            self.progress
                .warn(path, format!("the output clips by {decibels:.1} dB; a .wav file would not"));
        }
        writer.finish()
    }

    fn json(&self, path: &Path, alignment: &Alignment) -> String {
        let Alignment { reference, take, semitones, is_locked, .. } = alignment;
        let places = if *is_locked { 6 } else { 3 };
        let times =
            |times: &[f64]| times.iter().map(|&time_s| round(time_s, places)).collect::<Vec<_>>();
        let object = json!({"reference": times(reference), "take": times(take), "semitones": round(*semitones, 1), "locked": is_locked});
        json_line(object, self.are_many.then_some(path))
    }
}

fn summary(path: &Path, alignment: &Alignment) -> String {
    let Alignment { reference, take, semitones, is_locked, .. } = alignment;
    let [ours, theirs] = [take, reference].map(|times| times[0]..times[times.len() - 1]);
    let pace = 100.0 * (theirs.end - theirs.start) / (ours.end - ours.start);
    let [from, to, start, end] = [ours.start, ours.end, theirs.start, theirs.end].map(fine_clock);
    let how = match is_locked {
        true => {
            let delay_s = round(ours.start - theirs.start, 5);
            let way = if delay_s < 0.0 { "earlier" } else { "later" };
            format!("the same performance, {:.5} s {way}", delay_s.abs())
        }
        false => format!("at {pace:.0} % of its tempo and {:+.1} semitones", round(*semitones, 1)),
    };
    format!("{}: {from} to {to} is {start} to {end} of the reference, {how}", path.display())
}
