//! The tempo map and the bar lines of a MIDI file. The file starts when the audio does.

/// A stretch keeps one tempo while that puts its beats, once smoothed, this close to the grid.
const TOLERANCE_S: f64 = 0.02;
/// The beats on each side that a beat is smoothed with.
const SMOOTHING: usize = 3;
/// The beats on each side that tell how many a gap would hold.
const NEARBY: usize = 8;
/// A first beat within this share of a beat of the audio's start is moved to the start.
const LEAST_LEAD: f64 = 0.25;
const DOTTED: f64 = 1.5;

/// A bar of a host's timeline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HostBar {
    /// Its bar line, in the report's time.
    pub start_s: f64,
    /// Its length.
    pub length_s: f64,
    /// The upper number of its time signature.
    pub numerator: u8,
    /// The lower number, a power of two.
    pub denominator: u8,
}

impl HostBar {
    /// A bar at a tempo in quarter notes a minute.
    pub fn new(start_s: f64, bpm: f64, numerator: u8, denominator: u8) -> Self {
        let (numerator, denominator) =
            (numerator.max(1), denominator.clamp(1, 64).next_power_of_two());
        let length_s = quarters_in_a_bar([numerator, denominator]) * 60.0 / bpm;
        Self { start_s, length_s, numerator, denominator }
    }
}

/// Where each quarter note and each bar line falls in time.
pub struct Grid {
    /// The tempo map as (quarter note, time) points from zero. The tempo is constant between two
    /// points, and holds after the last.
    knots: Vec<(f64, f64)>,
    /// The quarter note at which each time signature starts.
    pub metres: Vec<(f64, [u8; 2])>,
    /// Whether the beats follow the music. If not, the grid is a fallback at one tempo.
    pub is_musical: bool,
}

impl Grid {
    /// From the times of beats and of bar lines, the tempo to use if there are too few of those, and
    /// the usual beats in a bar.
    pub fn from_beats(
        times: &[f64],
        downbeats: &[f64],
        bpm: Option<f32>,
        metre: Option<u8>,
    ) -> Self {
        let metre = metre.unwrap_or(4);
        if times.len() < 2 {
            let knots = vec![(0.0, 0.0), (1.0, 60.0 / f64::from(bpm.unwrap_or(120.0)))];
            return Self { knots, metres: vec![(0.0, [metre, 4])], is_musical: false };
        }
        // A gap, such as a silent bar, is counted in beats as long as those around it.
        let mut beats = vec![(0.0, times[0])];
        for (index, pair) in times.windows(2).enumerate() {
            let count = ((pair[1] - pair[0]) / length_near(times, index) - 0.25).round().max(1.0);
            beats.push((beats[beats.len() - 1].0 + count, pair[1]));
        }
        let mut knots = tempo_changes(&beats);
        let lead = start_at_zero(&mut knots);
        let is_downbeat =
            |beat: &&(f64, f64)| downbeats.binary_search_by(|d| d.total_cmp(&beat.1)).is_ok();
        let lines: Vec<f64> = beats.iter().filter(is_downbeat).map(|beat| beat.0 + lead).collect();
        Self { knots, metres: metres(&lines, metre), is_musical: true }
    }

    /// The same in compound time: each beat becomes a dotted quarter note.
    pub fn in_triplets(mut self) -> Self {
        self.knots.iter_mut().for_each(|knot| knot.0 *= DOTTED);
        for (start, [upper, lower]) in &mut self.metres {
            (*start, *upper, *lower) = (DOTTED * *start, 3 * *upper, 8);
        }
        self
    }

    /// From a host's bars, of which there is at least one. The first starts at zero.
    pub fn hosted(bars: &[HostBar]) -> Self {
        let (mut knots, mut metres) = (vec![(0.0, 0.0)], Vec::new());
        for (index, bar) in bars.iter().enumerate() {
            let beat = knots[index].0;
            let end_s = bars.get(index + 1).map_or(bar.start_s + bar.length_s, |next| next.start_s);
            let metre = [bar.numerator, bar.denominator];
            knots.push((beat + quarters_in_a_bar(metre), end_s - bars[0].start_s));
            metres.push((beat, metre));
        }
        metres.dedup_by_key(|metre| metre.1);
        Self { knots: corners(&knots, 0.002), metres, is_musical: true }
    }

    /// The position of a time, in quarter notes.
    pub fn beat(&self, time_s: f64) -> f64 {
        let after =
            self.knots.partition_point(|knot| knot.1 <= time_s).clamp(1, self.knots.len() - 1);
        let (from, to) = (self.knots[after - 1], self.knots[after]);
        (from.0 + (time_s - from.1) / beat_length(from, to)).max(0.0)
    }

    /// The position of the bar line nearest to a time, in quarter notes.
    pub fn nearest_bar_line(&self, time_s: f64) -> f64 {
        self.nearest(time_s, quarters_in_a_bar)
    }

    /// The same of the nearest beat.
    pub fn nearest_beat(&self, time_s: f64) -> f64 {
        self.nearest(time_s, quarters_in_a_beat)
    }

    /// Rounds to a `step`, which depends on the time signature.
    fn nearest(&self, time_s: f64, step: impl Fn([u8; 2]) -> f64) -> f64 {
        let beat = self.beat(time_s);
        let (start, metre) = self.metres[self.metres.partition_point(|metre| metre.0 <= beat) - 1];
        start + step(metre) * ((beat - start) / step(metre)).round()
    }

    /// The quarter note at which each tempo starts, and its seconds per quarter note.
    pub fn tempi(&self) -> impl Iterator<Item = (f64, f64)> {
        self.knots.windows(2).map(|pair| (pair[0].0, beat_length(pair[0], pair[1])))
    }
}

fn quarters_in_a_bar([upper, lower]: [u8; 2]) -> f64 {
    4.0 * f64::from(upper) / f64::from(lower)
}

/// The quarter notes in the beat of a time signature. It is dotted in 6/8, 9/8 and 12/8, and an
/// eighth in 7/8, so that every bar line is on one.
pub fn quarters_in_a_beat([upper, lower]: [u8; 2]) -> f64 {
    let unit = 4.0 / f64::from(lower);
    if lower >= 8 && upper.is_multiple_of(3) { 3.0 * unit } else { unit.min(1.0) }
}

/// The median length of the beats around one.
fn length_near(times: &[f64], index: usize) -> f64 {
    let around = &times[index.saturating_sub(NEARBY)..times.len().min(index + NEARBY + 2)];
    let mut lengths: Vec<f64> = around.windows(2).map(|pair| pair[1] - pair[0]).collect();
    lengths.sort_by(f64::total_cmp);
    lengths[(lengths.len() - 1) / 2]
}

fn beat_length(from: (f64, f64), to: (f64, f64)) -> f64 {
    (to.1 - from.1) / (to.0 - from.0)
}

/// The least-squares line through some beats, as the time that it gives any beat.
fn fitted(beats: &[(f64, f64)]) -> impl Fn(f64) -> f64 + use<> {
    let mean =
        |of: &dyn Fn(&(f64, f64)) -> f64| beats.iter().map(of).sum::<f64>() / beats.len() as f64;
    let (x, y) = (mean(&|beat| beat.0), mean(&|beat| beat.1));
    let slope = mean(&|beat| (beat.0 - x) * (beat.1 - y)) / mean(&|beat| (beat.0 - x).powi(2));
    move |beat| y + slope * (beat - x)
}

/// The fewest knots that follow the beats. Steady music gets two, at an integer bpm if that fits.
fn tempo_changes(beats: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let smoothed: Vec<(f64, f64)> = (0..beats.len())
        .map(|index| {
            let around =
                &beats[index.saturating_sub(SMOOTHING)..beats.len().min(index + SMOOTHING + 1)];
            // Smoothing is limited: a beat far from its neighbours' line is a real tempo change.
            let (beat, time_s) = beats[index];
            (
                beat,
                time_s
                    + (fitted(around)(beat) - time_s).clamp(-2.0 * TOLERANCE_S, 2.0 * TOLERANCE_S),
            )
        })
        .collect();
    let (line, last) = (fitted(beats), beats[beats.len() - 1].0);
    let strays = smoothed.iter().filter(|beat| (line(beat.0) - beat.1).abs() > TOLERANCE_S).count();
    if strays > beats.len() / 20 {
        return corners(&smoothed, TOLERANCE_S);
    }
    let (middle_s, half_s) = (line(last / 2.0), (line(last) - line(0.0)) / 2.0);
    let whole_s = last * 30.0 / (last * 30.0 / half_s).round();
    let half_s = if (whole_s - half_s).abs() < TOLERANCE_S / 2.0 { whole_s } else { half_s };
    vec![(0.0, middle_s - half_s), (last, middle_s + half_s)]
}

/// Douglas-Peucker simplification: the points a line needs to pass within `tolerance_s` of all.
fn corners(points: &[(f64, f64)], tolerance_s: f64) -> Vec<(f64, f64)> {
    let (mut kept, mut start, mut ends) = (vec![points[0]], 0, vec![points.len() - 1]);
    while let Some(&end) = ends.last() {
        let (from, length_s) = (points[start], beat_length(points[start], points[end]));
        let miss = |&index: &usize| {
            (from.1 + (points[index].0 - from.0) * length_s - points[index].1).abs()
        };
        match (start + 1..end).max_by(|a, b| miss(a).total_cmp(&miss(b))) {
            Some(worst) if miss(&worst) > tolerance_s => ends.push(worst),
            _ => {
                kept.push(points[end]);
                start = end;
                ends.pop();
            }
        }
    }
    kept
}

/// Counts the beats from the start of the audio, and returns how many that adds. These lead-in
/// beats have the music's tempo, and the first is stretched to absorb the remainder.
fn start_at_zero(knots: &mut Vec<(f64, f64)>) -> f64 {
    let (first_s, length_s) = (knots[0].1, beat_length(knots[0], knots[1]));
    let lead = (first_s / length_s - LEAST_LEAD).ceil().max(0.0);
    let over_s = first_s - lead * length_s;
    knots.iter_mut().for_each(|knot| knot.0 += lead);
    if over_s.abs() < TOLERANCE_S && knots.len() == 2 {
        knots[1].1 -= over_s;
    } else if knots[1].0 > 1.0 {
        knots.insert(1, (1.0, over_s + length_s));
    }
    knots[0] = (0.0, 0.0);
    lead
}

/// The time signatures that put a bar line on each of `lines`, after a pickup if need be.
fn metres(lines: &[f64], usual: u8) -> Vec<(f64, [u8; 2])> {
    let (bar, mut start, mut metres) = (f64::from(usual), 0.0, Vec::new());
    for &line in lines {
        // Beats left over from whole bars go first, as a short bar.
        let short = if start > 0.0 && line - start < 2.0 * bar {
            line - start
        } else {
            (line - start) % bar
        };
        metres.extend((short > 0.0).then_some((start, [short as u8, 4])));
        metres.extend((start + short < line).then_some((start + short, [usual, 4])));
        start = line;
    }
    metres.push((start, [usual, 4]));
    metres.dedup_by_key(|metre| metre.1);
    metres
}
