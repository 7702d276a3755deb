//! Plays only the frequencies that one band of one part acts on.

use std::f32::consts::FRAC_1_SQRT_2;

use crate::Params;
use crate::bands::{BANDS, Band, HIGH_CUT_OFF_HZ, LOW_CUT_OFF_HZ, Shape, Slope};

/// A band to hear alone. It is no parameter, so a host never saves or automates it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Audition {
    /// An index of [`Part::ALL`](crate::Part::ALL).
    pub part: usize,
    /// An index of [`BANDS`].
    pub band: usize,
}

impl Audition {
    /// The settings that play it: the part in solo, with its own two cuts as a band-pass filter.
    pub(crate) fn params(self, mut params: Params) -> Params {
        let part = self.part;
        let [low_hz, high_hz] = edges_hz(BANDS[self.band].read(&params, part));
        for keys in BANDS {
            (keys.bypass.write)(&mut params)[part] = keys.slope.is_none();
        }
        (params.low_cut_frequency[part], params.high_cut_frequency[part]) = (low_hz, high_hz);
        (params.low_cut_q[part], params.high_cut_q[part]) = (FRAC_1_SQRT_2, FRAC_1_SQRT_2);
        (params.low_cut_slope[part], params.high_cut_slope[part]) = (Slope::Db48, Slope::Db48);
        let solo = std::array::from_fn(|own| own == part);
        Params { solo, mute: [false; 3], mix: 100.0, delta: false, ..params }
    }
}

/// For a cut, these bound what it takes away.
fn edges_hz(Band { shape, hz, q, .. }: Band) -> [f32; 2] {
    let edges = match shape {
        Shape::LowCut | Shape::LowShelf => [0.0, hz],
        Shape::HighCut | Shape::HighShelf => [hz.min(20_000.0), f32::MAX],
        Shape::Bell => {
            let ratio = (0.5 / q).hypot(1.0) + 0.5 / q;
            [hz / ratio, hz * ratio]
        }
    };
    edges.map(|hz| hz.clamp(LOW_CUT_OFF_HZ, HIGH_CUT_OFF_HZ))
}

#[cfg(test)]
mod tests {
    use trisect_signals::{level_db, sine};

    use super::*;
    use crate::Engine;

    /// The gain of a tone, which is Harmonic: before, during and after the audition of a band.
    fn gains_db(params: &Params, part: usize, band: usize, hz: f32) -> [f32; 3] {
        let mut engine = Engine::new(48_000.0, 1, params).unwrap();
        let tone = sine(48_000.0, 3.0, hz);
        let mut seconds = tone.chunks(48_000);
        [None, Some(Audition { part, band }), None].map(|audition| {
            engine.audition(audition);
            let mut output = seconds.next().unwrap().to_vec();
            engine.process(&mut [&mut output], &mut [], None);
            level_db(&output[36_000..]) - level_db(&tone)
        })
    }

    #[test]
    fn only_the_bands_own_frequencies_of_its_own_part_are_heard() {
        let mut params = Params { mix: 50.0, ..Params::default() };
        (params.low_cut_frequency[0], params.bell_2_frequency[0]) = (300.0, 400.0);
        (params.bell_2_gain[0], params.bell_3_q[0]) = (-18.0, 8.0);
        params.high_shelf_frequency[0] = 4000.0;
        // A band, a tone that it plays, and one that it does not.
        for (band, inside, outside) in
            [(0, 100.0, 1200.0), (2, 400.0, 2500.0), (4, 1e3, 400.0), (6, 6e3, 1e3)]
        {
            let [before, during, after] = gains_db(&params, 0, band, inside);
            assert!(during > -5.0 && (before - after).abs() < 0.05, "{band}: {during}");
            assert!(gains_db(&params, 0, band, outside)[1] < -30.0, "{band}");
            assert!(gains_db(&params, 1, band, inside)[1] < -30.0, "{band}");
        }
    }

    #[test]
    fn auto_gain_does_not_make_up_for_it() {
        let params = Params { auto_gain: true, ..Params::default() };
        let [before, during, after] = gains_db(&params, 0, 2, 800.0);
        assert!(during < -6.0 && (before - after).abs() < 0.3, "{before} {during} {after}");
    }
}
