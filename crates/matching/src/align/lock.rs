//! Matches two recordings of one performance to a sample.
//!
//! If DTW's path is a straight line, excerpts along it are compared by cross-correlation with the
//! phase transform (GCC-PHAT; Knapp and Carter, 1976). Two performances give no common peak.

use trisect_dsp::complex::Complex32;
use trisect_dsp::fft::RealFft;
use trisect_dsp::hann::HannSpectrum;
use trisect_dsp::numbers::{best, dot, median, parabola_top};
use trisect_dsp::spectrum::Spectrum;

use super::Alignment;

/// A path is straight if this share of it lies within `REACH_S` of a line, along which the clocks
/// differ by `MOST_DRIFT` at most. The correlation's peak is looked for as far from that line.
const STRAIGHT_SHARE: f64 = 0.95;
const REACH_S: f64 = 0.1;
const MOST_DRIFT: f64 = 1e-3;
/// Each excerpt lasts a second, and is padded to two.
const EXCERPTS: usize = 16;
const PADDED_S: usize = 2;
/// Higher bins differ too much between microphones and codecs.
const HIGHEST_HZ: usize = 8000;
/// A peak counts if it is this many times the correlation's root mean square.
const SHARP: f32 = 7.0;
/// Half of the excerpts must peak this near to one line. Each player is nearer to one microphone,
/// so their delays differ a little.
const SPREAD_S: f64 = 0.003;
/// The clocks are taken to agree unless they part by this many samples over the whole.
const LEAST_DRIFT: f64 = 1.0;

/// The take's time less the reference's, as a function of the reference's.
#[derive(Clone, Copy)]
struct Delay {
    at_zero_s: f64,
    drift: f64,
}

impl Delay {
    /// A robust line through times and their delays (Theil and Sen). A drift under `least` is none.
    fn through(points: &[(f64, f64)], least: f64) -> Option<Self> {
        let &(_, base_s) = points.first()?;
        let slope = |(a, b): (&(f64, f64), &(f64, f64))| ((b.1 - a.1) / (b.0 - a.0)) as f32;
        let pairs = points.iter().zip(&points[points.len().div_ceil(2)..]);
        let mut slopes: Vec<f32> = pairs.map(slope).collect();
        let drift = f64::from((!slopes.is_empty()).then(|| median(&mut slopes))?);
        let drift = if drift.abs() < least { 0.0 } else { drift };
        let rest = |&(time_s, delay_s): &(f64, f64)| (delay_s - drift * time_s - base_s) as f32;
        let at_zero_s =
            base_s + f64::from(median(&mut points.iter().map(rest).collect::<Vec<_>>()));
        Some(Self { at_zero_s, drift })
    }

    fn at(self, time_s: f64) -> f64 {
        self.at_zero_s + self.drift * time_s
    }

    fn count_near(self, points: &[(f64, f64)], reach_s: f64) -> usize {
        points.iter().filter(|point| (point.1 - self.at(point.0)).abs() < reach_s).count()
    }
}

/// Keeps some seconds of a stream, in mono.
struct Excerpts {
    rate: usize,
    /// Each with its first sample.
    kept: Vec<(usize, Vec<f32>)>,
    position: usize,
}

impl Excerpts {
    fn new(rate: u32, starts_s: impl Iterator<Item = f64>) -> Self {
        let room = |start_s: f64| ((start_s * f64::from(rate)) as usize, vec![0.0; rate as usize]);
        Self { rate: rate as usize, kept: starts_s.map(room).collect(), position: 0 }
    }

    fn push(&mut self, block: &[Vec<f32>]) {
        let span = self.position..self.position + block[0].len();
        for (start, excerpt) in &mut self.kept {
            for n in span.start.max(*start)..span.end.min(*start + self.rate) {
                let samples = block.iter().map(|channel| channel[n - span.start]);
                excerpt[n - *start] = samples.filter(|sample| sample.is_finite()).sum();
            }
        }
        self.position = span.end;
    }

    /// Each one's start, and its spectrum. A bin has the same frequency at any sample rate.
    fn spectra(&self) -> impl Iterator<Item = (f64, Spectrum)> {
        // Without a taper, the two excerpts' edges would be the sharpest match.
        let mut hann = HannSpectrum::padded(self.rate, PADDED_S * self.rate);
        self.kept.iter().map(move |(start, excerpt)| {
            hann.transform_only(excerpt);
            (*start as f64 / self.rate as f64, hann.bins.clone())
        })
    }
}

/// Reads both recordings again, to make their alignment exact.
pub struct Lock {
    alignment: Alignment,
    reference: Excerpts,
    take: Excerpts,
}

pub struct Locked {
    pub alignment: Alignment,
    /// The mean height of the correlation's peak, which is one for copies of one recording.
    pub likeness: f32,
}

impl Lock {
    /// For recordings at these sample rates. `None` if the alignment shows two performances.
    pub fn new(alignment: Alignment, [reference_rate, take_rate]: [u32; 2]) -> Option<Self> {
        let Alignment { reference, take, semitones, .. } = &alignment;
        let points = reference.iter().zip(take).map(|(&own, other)| (own, other - own));
        let points: Vec<_> = points.filter(|point| !alignment.is_paused(point.0)).collect();
        let delay = Delay::through(&points, 0.0).filter(|delay| delay.drift.abs() < MOST_DRIFT)?;
        let is_straight =
            delay.count_near(&points, REACH_S) as f64 > STRAIGHT_SHARE * points.len() as f64;
        let early = points.partition_point(|point| point.0 + 1.0 < points[points.len() - 1].0);
        let starts_s =
            (0..EXCERPTS).map(|index| points[(2 * index + 1) * early / (2 * EXCERPTS)].0);
        (is_straight && semitones.abs() < 0.5 && early >= EXCERPTS).then(|| Self {
            reference: Excerpts::new(reference_rate, starts_s.clone()),
            take: Excerpts::new(take_rate, starts_s.map(|time_s| time_s + delay.at(time_s))),
            alignment,
        })
    }

    /// Takes the reference's next block, one vector a channel.
    pub fn push_reference(&mut self, block: &[Vec<f32>]) {
        self.reference.push(block);
    }

    /// The same for the take.
    pub fn push_take(&mut self, block: &[Vec<f32>]) {
        self.take.push(block);
    }

    /// `None` unless the two are recordings of one performance.
    pub fn finish(self) -> Option<Locked> {
        let (rate, mut fft) = (self.take.rate, RealFft::new(PADDED_S * self.take.rate));
        let bins = PADDED_S * HIGHEST_HZ.min(rate.min(self.reference.rate) / 2);
        let point = |((own_s, own), (other_s, other)): ((f64, Spectrum), (f64, Spectrum))| {
            let (lag, height) =
                sharp_lag(&mut fft, [&own, &other], bins, (REACH_S * rate as f64) as usize)?;
            Some(((own_s + 0.5, other_s - own_s + lag / rate as f64), height))
        };
        let (points, heights): (Vec<_>, Vec<f32>) =
            self.reference.spectra().zip(self.take.spectra()).filter_map(point).unzip();
        let mut alignment = self.alignment;
        let span_s = alignment.span_s().end - alignment.span_s().start;
        let delay = Delay::through(&points, LEAST_DRIFT / (span_s * rate as f64));
        let delay = delay.filter(|own| 2 * own.count_near(&points, SPREAD_S) >= EXCERPTS)?;
        alignment.reference.retain(|&time_s| time_s + delay.at(time_s) >= 0.0);
        alignment.take = alignment.reference.iter().map(|&own| own + delay.at(own)).collect();
        (alignment.semitones, alignment.is_locked) = (0.0, true);
        Some(Locked { alignment, likeness: heights.iter().sum::<f32>() / EXCERPTS as f32 })
    }
}

/// The samples by which the second spectrum's sound is the later, if its correlation has a sharp
/// peak within `reach`, and that peak's height. Either polarity counts.
fn sharp_lag(
    fft: &mut RealFft,
    [own, other]: [&Spectrum; 2],
    bins: usize,
    reach: usize,
) -> Option<(f64, f32)> {
    let (res, ims) = fft.bins();
    res.fill(0.0);
    ims.fill(0.0);
    let products: Vec<Complex32> =
        own.iter().zip(other.iter()).map(|(a, b)| b * a.conj()).take(bins).collect();
    // Bins that hold next to nothing are left weak.
    let floor = 1e-5 * products.iter().map(|product| product.norm()).sum::<f32>() / bins as f32;
    for (bin, product) in products.into_iter().enumerate().skip(1) {
        Complex32 { re: res[bin], im: ims[bin] } = product / (product.norm() + floor + 1e-30);
    }
    let highest = 2.0 * res.iter().zip(&*ims).map(|(re, im)| re.hypot(*im)).sum::<f32>();
    fft.inverse();
    fft.samples().rotate_right(reach);
    let sizes: Vec<f32> = fft.samples()[..2 * reach].iter().map(|value| value.abs()).collect();
    let top = best(sizes.iter().copied());
    let around = sizes.get(top.checked_sub(1)?..)?.first_chunk()?;
    let is_sharp = sizes[top] > SHARP * (dot(&sizes, &sizes) / sizes.len() as f32).sqrt();
    let lag = top as f64 + f64::from(parabola_top(*around)) - reach as f64;
    is_sharp.then_some((lag, sizes[top] / highest))
}
