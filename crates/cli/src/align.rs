//! `trisect align`: aligns takes to a reference, and can retime them to match it.

use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use serde_json::{Value, json};
use trisect_decoding::{Format, Input, Reader};
use trisect_matching::align::{
    Aligner, Alignment, Mismatch, Performance, PerformanceBuilder, Retimer,
};
use trisect_midi::Score;

use crate::args::Align;
use crate::inputs::Inputs;
use crate::mark::{Mark, digest};
use crate::naming::Name;
use crate::progress::Progress;
use crate::writing::audio::{AudioWriter, Coding, Header, finish};
use crate::writing::folder::{Destination, Folder};
use crate::writing::receipt::{Outcome, Receipt};
use crate::writing::staged::Staged;
use crate::writing::text::{fine_clock, json_line, print, printable, round};

struct Loaded {
    input: Input,
    performance: Performance,
    content: Content,
    warnings: Vec<String>,
}

enum Content {
    Audio(Format),
    Midi(Score),
}

/// Returns whether every take succeeded.
pub fn run(args: &Align) -> bool {
    let progress = Progress::default();
    let takes =
        Inputs::gather(std::slice::from_ref(&args.take), true, args.out.as_deref(), &progress);
    let takes = takes.without(&args.reference);
    if takes.files.is_empty() && takes.are_whole {
        progress.say(&args.take, "the folder has no take beside the reference");
        return false;
    }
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
    let succeeded = outcomes.fold(takes.are_whole, |all, one| all && one.is_some());
    job.out.iter().for_each(|out| out.say_what_was_done_before(&progress));
    succeeded
}

fn load(path: &Path, input: Input, progress: &Progress) -> Result<Loaded> {
    if input.is_midi()? {
        let score = Score::read(input.first_bytes(Score::MOST_BYTES)?)?;
        let performance = Performance::of_score(&score.notes);
        return Ok(Loaded {
            input,
            performance,
            content: Content::Midi(score),
            warnings: Vec::new(),
        });
    }
    let mut reader = Reader::new(&input)?;
    let mut builder = PerformanceBuilder::new(reader.format.rate as f32)?;
    progress.feed(path, &mut reader, |block| builder.push(block))?;
    let (content, warnings) = (Content::Audio(reader.format), reader.warnings());
    Ok(Loaded { input, performance: builder.finish(), content, warnings })
}

struct Job<'a> {
    args: &'a Align,
    reference: Loaded,
    out: Option<Folder<'a>>,
    are_many: bool,
    progress: &'a Progress,
}

impl Job<'_> {
    fn take(&self, path: &Path, name: &Name) -> Result<()> {
        let input = Input::open(path)?;
        let is_midi = input.is_midi()?;
        let result = match self.out.as_ref().zip(self.args.out.as_ref()) {
            None => self.result(&self.align(path, &load(path, input, self.progress)?)?),
            Some((out, _)) if self.are_many => self.write_in_folder(out, name, path, input)?,
            Some((out, file)) => {
                check_extension(file, is_midi)?;
                let (files, outcome) =
                    self.stage(path, input, out.destination_at(file.clone())?)?;
                out.publish(files).map(|()| outcome.result)?
            }
        };
        print(&match result {
            Value::String(summary) => format!("{}: {summary}", printable(path.display())),
            object => json_line(object, self.are_many.then_some(path)),
        })
    }

    /// Writes one of many takes, unless an earlier run did. Returns its result.
    fn write_in_folder(
        &self,
        out: &Folder,
        name: &Name,
        path: &Path,
        input: Input,
    ) -> Result<Value> {
        let run = (digest(&self.reference.input)?, self.args.at, self.args.json);
        let receipt = Receipt::open(out, name, "align", Mark::new(&input, &format!("{run:?}"))?);
        if let Some(outcome) = receipt.earlier_outcome() {
            return Ok(outcome.repeated(path, self.progress));
        }
        let suffix = if input.is_midi()? { "aligned.mid" } else { "aligned.wav" };
        let (files, outcome) = self.stage(path, input, out.destination(receipt.name, suffix)?)?;
        receipt.publish(files, None, &outcome).map(|()| outcome.result)
    }

    /// The take on the reference's timing, and its result.
    fn stage(
        &self,
        path: &Path,
        input: Input,
        destination: Destination,
    ) -> Result<(Vec<Staged>, Outcome)> {
        let take = load(path, input, self.progress)?;
        let (alignment, mark) = (self.align(path, &take)?, Mark::new(&take.input, "align")?);
        let files = match &take.content {
            Content::Audio(_) => self.retime(path, &take.input, &alignment, mark, destination)?,
            Content::Midi(score) => {
                let grid = match &self.reference.content {
                    Content::Audio(_) => None,
                    Content::Midi(grid) => Some(grid),
                };
                let bytes = score.retimed(|time_s| alignment.in_reference(time_s), grid)?;
                let bytes = mark.in_midi(bytes, &destination.0);
                vec![Staged::holding(destination.0, &bytes)?]
            }
        };
        Ok((files, Outcome { result: self.result(&alignment), warnings: take.warnings }))
    }

    /// Reads both files again if they may be recordings of one performance.
    fn align(&self, path: &Path, take: &Loaded) -> Result<Alignment> {
        let (reference, start_s) = (&self.reference, self.args.at.map(f64::from));
        let rates = match (&reference.content, &take.content) {
            (Content::Audio(ours), Content::Audio(theirs)) => Some([ours.rate, theirs.rate]),
            _ => None,
        };
        let mut aligner = Aligner::new(&reference.performance, &take.performance, rates, start_s);
        if aligner.needs_audio() {
            let mut reader = Reader::new(&reference.input)?;
            self.progress.stream_quietly(&self.args.reference, &mut reader, |block| {
                aligner.push_reference(block);
                Ok(())
            })?;
            self.progress.stream_quietly(path, &mut Reader::new(&take.input)?, |block| {
                aligner.push_take(block);
                Ok(())
            })?;
        }
        aligner.finish().map_err(|mismatch| match mismatch {
            Mismatch::Ambiguous(_) => anyhow!("{mismatch}; choose one with --at SECONDS"),
            _ => mismatch.into(),
        })
    }

    fn retime(
        &self,
        path: &Path,
        input: &Input,
        alignment: &Alignment,
        mark: Mark,
        destination: Destination,
    ) -> Result<Vec<Staged>> {
        let mut reader = Reader::new(input)?;
        let mut format = reader.format;
        // It starts when the reference does.
        format.time_reference = match self.reference.content {
            Content::Audio(Format { time_reference: Some(start), rate, .. }) => {
                Some((start as f64 * f64::from(format.rate) / f64::from(rate)).round() as u64)
            }
            _ => None,
        };
        let is_flac = destination.0.extension().is_some_and(|end| end.eq_ignore_ascii_case("flac"));
        let coding = if is_flac { Coding::Flac } else { Coding::Wav };
        let metadata = self.progress.metadata(path, input, format)?.timeless();
        let mut writer = AudioWriter::new(destination, Header { format, coding, metadata, mark })?;
        let mut retimer = alignment.retimer(format.rate as f32, format.channels)?;
        let mut play = |retimer: &mut dyn Retimer| {
            while let Some(block) = retimer.next_block()? {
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
        finish(vec![writer], false, |note| self.progress.say(path, note))
    }

    /// The JSON object or the summary, without the take's path.
    fn result(&self, alignment: &Alignment) -> Value {
        if self.args.json { object(alignment) } else { summary(alignment).into() }
    }
}

fn check_extension(out: &Path, is_midi: bool) -> Result<()> {
    let extension = out.extension().unwrap_or_default().to_ascii_lowercase();
    let (kind, [first, second]) =
        if is_midi { ("MIDI", ["mid", "midi"]) } else { ("audio", ["wav", "flac"]) };
    ensure!(
        extension == first || extension == second,
        "the take is {kind}, so --out must end in .{first} or .{second}"
    );
    Ok(())
}

fn object(alignment: &Alignment) -> Value {
    let Alignment { reference, take, semitones, is_locked, .. } = alignment;
    let places = if *is_locked { 6 } else { 3 };
    let times =
        |times: &[f64]| times.iter().map(|&time_s| round(time_s, places)).collect::<Vec<_>>();
    json!({"reference": times(reference), "take": times(take), "semitones": round(*semitones, 1), "locked": is_locked})
}

fn summary(alignment: &Alignment) -> String {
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
    format!("{from} to {to} is {start} to {end} of the reference, {how}")
}
