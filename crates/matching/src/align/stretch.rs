//! Time-stretches a take to the reference's timing, without changing its pitch.
//!
//! HPSS splits the take. A phase vocoder smears attacks, so it gets only the harmonic part. The
//! percussive part is overlap-added in short grains, with no splice inside an attack (after
//! Driedger, Müller and Ewert, 2014).

use std::collections::VecDeque;
use std::f32::consts::PI;
use std::ops::Range;

use anyhow::{Context, Result, bail};
use timestretch::{
    Parameters, PreparedSession, ProcessStatus, SessionConfig, StreamSession, TempoRate,
};
use trisect_dsp::numbers::largest;
use trisect_separation::{Layout, Part, Separator, Settings, Stems};

use super::buffer::SlidingBuffer;
use super::{Alignment, Retimer};

/// The hop between grains, and the block in which the vocoder is run and its speed adjusted.
const HOP_S: f64 = 0.003;
/// The alignment moves in whole frames, so it is averaged over this much on each side.
const SMOOTHING_S: f64 = 0.06;
/// The vocoder's speed is set so that its timing error would be gone after this long.
const HORIZON_S: f64 = 0.04;
/// Its speed has limits. If that leaves it this far off, as at a pause that only one of the two
/// performances has, it starts again where it should be.
const PACES: [f64; 2] = [0.05, 4.0];
const MOST_ERROR_S: f64 = 0.04;
/// In a pause of the reference, a take that moves slower than this is only being held. It fades out,
/// and in again, over this long.
const HELD_PACE: f64 = 0.25;
const FADE_S: f64 = 0.02;
/// The grains play on with no splice until they drift this far: normally, and during an attack.
const SLACK_S: [f64; 2] = [0.002, 0.025];
/// An attack lasts this long, and peaks `ATTACK_RISE` times as high as the same span before it.
const ATTACK_S: f64 = 0.02;
const ATTACK_RISE: f32 = 2.0;
/// An attack must also reach this share of the harmonic part's peak, or it would be masked.
const ATTACK_SHARE: f32 = 0.15;
/// How much of the take is kept on each side of where it is being played.
const KEPT_S: f64 = 3.0;

/// A `timestretch` session for one or two channels, whose speed is adjusted as it plays.
struct Vocoder {
    session: StreamSession,
    /// The take's sample at which the session starts, and the frame of the output that it has reached.
    origin: i64,
    made: usize,
    ready: VecDeque<f32>,
}

impl Vocoder {
    fn new(rate: f64, channels: usize, origin: i64, made: usize) -> Result<Self> {
        // `timestretch` supports three sample rates, and uses the rate only to choose its windows.
        let rate = if rate < 64_000.0 { 44_100 } else { 96_000 };
        let config = SessionConfig {
            channels,
            source_sample_rate: rate,
            output_sample_rate: rate,
            ..Default::default()
        };
        Ok(Self {
            session: PreparedSession::new(config)?.activate(),
            origin,
            made,
            ready: VecDeque::new(),
        })
    }

    /// The take's sample that it has reached.
    fn position(&self) -> f64 {
        self.origin as f64 + self.session.position()
    }

    /// Runs until `frames` are ready. `due` maps an output frame to its sample in the take.
    fn make(
        &mut self,
        frames: usize,
        buffers: &[SlidingBuffer],
        horizon: usize,
        due: impl Fn(usize) -> f64,
    ) -> Result<()> {
        while self.ready.len() < frames * buffers.len() {
            match self.session.advance(1).status {
                ProcessStatus::NeedSource => {
                    let request =
                        self.session.source_request().context("the stretcher is stuck")?;
                    let first = self.origin + request.start_frame as i64;
                    let frame = |index| buffers.iter().map(move |buffer| buffer.at(index));
                    let samples: Vec<f32> =
                        (first..first + request.frames as i64).flat_map(frame).collect();
                    self.session.supply(request, &samples)?;
                }
                ProcessStatus::Fault => bail!("the stretcher failed"),
                _ => while self.session.next_applied().is_some() {},
            }
            if self.session.output_ready() > 0 {
                let mut block = vec![0.0; self.session.output_ready() * buffers.len()];
                let stamp = self.session.read_output(&mut block)?;
                self.session.acknowledge(stamp.consumed(stamp.frames)?)?;
                self.ready.extend(&block[..stamp.frames * buffers.len()]);
                self.made += stamp.frames;
                let ahead = due(self.made + horizon) - self.position();
                let pace = TempoRate::new((ahead / horizon as f64).clamp(PACES[0], PACES[1]))?;
                self.session.schedule(
                    0,
                    self.session.commit_horizon(),
                    Parameters::keylock(pace),
                )?;
            }
        }
        Ok(())
    }
}

pub struct Stretcher<'a> {
    alignment: &'a Alignment,
    rate: f64,
    hop: usize,
    separator: Separator,
    harmonic: Vec<SlidingBuffer>,
    percussive: Vec<SlidingBuffer>,
    vocoders: Vec<Vocoder>,
    /// The samples that have come in and gone out, and where the grains are in the take.
    taken: i64,
    given: usize,
    grain: i64,
    gain: f32,
}

impl<'a> Stretcher<'a> {
    /// For a take of this format.
    pub fn new(alignment: &'a Alignment, sample_rate: f32, channels: usize) -> Result<Self> {
        let (mut settings, rate) = (Settings::default(), f64::from(sample_rate));
        (settings.beta, settings.time_s) = (1.0, 0.15);
        let separator = Separator::new(Layout::Studio, sample_rate, channels, settings)?;
        let empty =
            SlidingBuffer { first: -(separator.latency() as i64), samples: VecDeque::new() };
        let buffers = vec![empty; channels];
        let origin = due(alignment, rate, 0) as i64;
        Ok(Self {
            alignment,
            rate,
            hop: (HOP_S * rate) as usize,
            separator,
            vocoders: buffers
                .chunks(2)
                .map(|pair| Vocoder::new(rate, pair.len(), origin, 0))
                .collect::<Result<_>>()?,
            harmonic: buffers.clone(),
            percussive: buffers,
            taken: 0,
            given: 0,
            grain: origin,
            gain: 1.0,
        })
    }

    fn play_hop(&mut self, block: &mut [Vec<f32>]) -> Result<()> {
        let (alignment, rate, hop) = (self.alignment, self.rate, self.hop);
        let wanted = due(alignment, rate, self.given) as i64;
        let slack_s = SLACK_S[usize::from(self.has_attack(wanted))];
        let next =
            if (wanted - self.grain).abs() as f64 > slack_s * rate { wanted } else { self.grain };
        for (index, (vocoder, outputs)) in
            self.vocoders.iter_mut().zip(block.chunks_mut(2)).enumerate()
        {
            let channels = 2 * index..2 * index + outputs.len();
            let (buffers, horizon) =
                (&self.harmonic[channels.clone()], (HORIZON_S * rate) as usize);
            let due = |frame: usize| due(alignment, rate, frame);
            vocoder.make(hop, buffers, horizon, due)?;
            let mut leaving = None;
            if (due(vocoder.made) - vocoder.position()).abs() > MOST_ERROR_S * rate {
                let fresh = Vocoder::new(rate, buffers.len(), wanted, self.given)?;
                leaving = Some(std::mem::replace(vocoder, fresh));
                vocoder.make(hop, buffers, horizon, due)?;
            }
            for n in 0..hop as i64 {
                let fade = (0.5 * PI * n as f32 / hop as f32).sin().powi(2);
                for (output, buffer) in outputs.iter_mut().zip(&self.percussive[channels.clone()]) {
                    let grains =
                        (1.0 - fade) * buffer.at(self.grain + n) + fade * buffer.at(next + n);
                    let new = vocoder.ready.pop_front().unwrap_or(0.0);
                    let old = leaving.as_mut().and_then(|own| own.ready.pop_front()).unwrap_or(new);
                    output.push(old + fade * (new - old) + grains);
                }
            }
        }
        self.mute_if_held(block);
        (self.grain, self.given) = (next + hop as i64, self.given + hop);
        Ok(())
    }

    /// Silences the newest hop of the `block` where one moment of the take would drone through a pause.
    fn mute_if_held(&mut self, block: &mut [Vec<f32>]) {
        let time_s = self.given as f64 / self.rate;
        let is_held = self.alignment.is_paused(time_s) && pace(self.alignment, time_s) < HELD_PACE;
        let step = if is_held { -1.0 } else { 1.0 } / (FADE_S * self.rate) as f32;
        for n in block[0].len() - self.hop..block[0].len() {
            self.gain = (self.gain + step).clamp(0.0, 1.0);
            block.iter_mut().for_each(|channel| channel[n] *= self.gain);
        }
    }

    /// Whether a jump of the grains to `wanted` would cut, skip or repeat an attack.
    fn has_attack(&self, wanted: i64) -> bool {
        let len = (ATTACK_S * self.rate) as i64;
        let (start, end) =
            (self.grain.min(wanted) - len / 2, self.grain.max(wanted) + self.hop as i64);
        let peak = |buffers: &[SlidingBuffer], span: Range<i64>| {
            largest(span.flat_map(|n| buffers.iter().take(2).map(move |buffer| buffer.at(n).abs())))
        };
        let (before, during) = (start - len..start, start..end.min(start + 4 * len));
        let floor = ATTACK_SHARE * peak(&self.harmonic, before.clone());
        peak(&self.percussive, during) > floor.max(ATTACK_RISE * peak(&self.percussive, before))
    }
}

impl Retimer for Stretcher<'_> {
    fn push(&mut self, block: &[Vec<f32>]) {
        let mut stems = Stems::new(block.len(), block[0].len());
        self.separator.process(block, &mut stems);
        self.taken += block[0].len() as i64;
        for (part, buffers) in
            [(Part::Harmonic, &mut self.harmonic), (Part::Percussive, &mut self.percussive)]
        {
            for (channel, buffer) in buffers.iter_mut().enumerate() {
                buffer.samples.extend(stems.part(part, channel));
                buffer.forget_before(self.grain - (KEPT_S * self.rate) as i64);
            }
        }
    }

    fn finish(&mut self) {
        let end = self.taken;
        self.push(&vec![vec![0.0; self.separator.latency()]; self.harmonic.len()]);
        self.taken = end + (KEPT_S * self.rate) as i64;
    }

    fn next_block(&mut self) -> Result<Option<Vec<Vec<f32>>>> {
        let mut block = vec![Vec::new(); self.harmonic.len()];
        while block[0].len() < 4096
            && due(self.alignment, self.rate, self.given) + KEPT_S * self.rate < self.taken as f64
        {
            self.play_hop(&mut block)?;
        }
        Ok((!block[0].is_empty()).then_some(block))
    }
}

/// The sample of the take that belongs at a frame of the output.
fn due(alignment: &Alignment, rate: f64, frame: usize) -> f64 {
    let time_s = frame as f64 / rate;
    // An average across a jump would lie in the pause that is being left out.
    let reach_s = if pace(alignment, time_s) > PACES[1] { 0.0 } else { SMOOTHING_S };
    let around = (-3..=3).map(|step| alignment.in_take(time_s + reach_s * f64::from(step) / 3.0));
    around.sum::<f64>() / 7.0 * rate
}

/// The take's seconds to each of the reference's, around a time in that.
fn pace(alignment: &Alignment, time_s: f64) -> f64 {
    let [before, after] =
        [-SMOOTHING_S, SMOOTHING_S].map(|step_s| alignment.in_take(time_s + step_s));
    (after - before) / (2.0 * SMOOTHING_S)
}
