//! How a knob's value reads as text, and how typed text becomes a value.

use std::ops::RangeInclusive;

/// The bottom of a fader's range, which is silence and reads as -inf.
pub const SILENT_DB: f32 = -72.0;
/// A piano's keys, as MIDI numbers.
pub const KEYS: RangeInclusive<u8> = 21..=108;
const NOTE_NAMES: [&str; 12] = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"];

/// What a knob's number means.
#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    /// A fader's decibels, which end in silence.
    Gain,
    /// Any other decibels.
    Decibels,
    /// 100 is the whole.
    Percent,
    /// A multiple, as `2.00x`.
    Factor,
    /// It takes milliseconds too.
    Seconds,
    /// A span of frequencies, in whole hertz.
    Hertz,
    /// A filter's frequency.
    Frequency {
        /// The value that reads as "Off", if one does.
        off: Option<f32>,
    },
    /// From -100 to 100. It reads as `30 L`, `C` or `100 R`.
    Pan,
    /// A MIDI key. It reads as a name such as `C#4`, and takes that or its number.
    Key,
    /// No unit.
    Number,
}

impl Unit {
    /// What follows every value. A frequency's "Hz" is in [`Self::show`], so that "Off" has none.
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Gain | Self::Decibels => " dB",
            Self::Percent => " %",
            Self::Factor => "x",
            Self::Seconds => " s",
            Self::Hertz => " Hz",
            Self::Frequency { .. } | Self::Pan | Self::Key | Self::Number => "",
        }
    }

    /// The text of a value, without the suffix.
    pub fn show(self, value: f32) -> String {
        match self {
            Self::Gain if is_silent(value) => "-inf".to_owned(),
            Self::Gain | Self::Decibels => fixed(value, 1),
            Self::Percent | Self::Hertz => fixed(value, 0),
            Self::Factor | Self::Number => fixed(value, 2),
            Self::Seconds => fixed(value, 3),
            Self::Frequency { off: Some(off) } if is_off(value, off) => "Off".to_owned(),
            Self::Frequency { .. } => fixed(value, usize::from(value < 99.95)) + " Hz",
            Self::Pan => match value.round() {
                0.0 => "C".to_owned(),
                pan => format!("{} {}", pan.abs(), if pan < 0.0 { 'L' } else { 'R' }),
            },
            Self::Key => {
                let key = value.round() as usize;
                format!("{}{}", NOTE_NAMES[key % 12], key as i32 / 12 - 1)
            }
        }
    }

    /// The value that was typed, which may be out of a knob's range.
    pub fn parse(self, text: &str) -> Option<f32> {
        let text = &text.trim().to_lowercase();
        match self {
            Self::Pan => return parse_pan(text),
            Self::Key if text.starts_with(char::is_alphabetic) => return parse_note(text),
            Self::Frequency { off } if text == "off" => return off,
            _ => {}
        }
        let (number, unit) = number_and_unit(text)?;
        match (self, &*unit) {
            (Self::Gain, "" | "db") => Some(number.max(SILENT_DB)),
            (Self::Seconds, "ms") => Some(number / 1000.0),
            // Far past the range as seconds, so it is meant as milliseconds.
            (Self::Seconds, "") if number >= 10.0 => Some(number / 1000.0),
            (Self::Hertz | Self::Frequency { .. }, "k" | "khz") => Some(number * 1000.0),
            (_, "")
            | (Self::Decibels, "db")
            | (Self::Percent, "%")
            | (Self::Factor, "x" | "×")
            | (Self::Seconds, "s" | "sec")
            | (Self::Hertz | Self::Frequency { .. }, "hz") => Some(number),
            _ => None,
        }
    }

    /// A range of values, for an error message.
    pub(super) fn describe(self, min: f32, max: f32) -> String {
        match self {
            Self::Frequency { off: Some(_) } => format!("Off, or from {min} to {max} Hz"),
            Self::Frequency { .. } => format!("from {min} to {max} Hz"),
            Self::Pan | Self::Key => format!("from {} to {}", self.show(min), self.show(max)),
            _ => format!("from {min} to {max}{}", self.suffix()),
        }
    }
}

/// The amplitude factor of a fader's value.
pub(crate) fn db_to_gain(decibels: f32) -> f32 {
    if is_silent(decibels) { 0.0 } else { 10f32.powf(decibels / 20.0) }
}

fn is_silent(decibels: f32) -> bool {
    decibels < SILENT_DB + 0.05
}

/// Whether a frequency reads the same as `off_hz`. Hosts round their values, so it need not be equal.
pub(crate) fn is_off(hz: f32, off_hz: f32) -> bool {
    (hz - off_hz).abs() < if off_hz < 100.0 { 0.05 } else { 0.5 }
}

fn parse_pan(text: &str) -> Option<f32> {
    let side: String = text.chars().filter(|c| c.is_alphabetic()).collect();
    let amount = match text.trim_matches(|c: char| c.is_alphabetic() || c == ' ') {
        "" if !side.is_empty() => 100.0,
        digits => Unit::Percent.parse(digits)?,
    };
    match &*side {
        "" => Some(amount),
        "l" | "left" => Some(-amount.abs()),
        "r" | "right" => Some(amount.abs()),
        "c" | "centre" | "center" => Some(0.0),
        _ => None,
    }
}

fn parse_note(text: &str) -> Option<f32> {
    let (letter, rest) = text.split_at_checked(1)?;
    let natural = NOTE_NAMES.iter().position(|name| name.eq_ignore_ascii_case(letter))?;
    let octave: i8 = rest.trim_start_matches(['#', '♯', 'b', '♭']).parse().ok()?;
    let [sharps, flats] = [['#', '♯'], ['b', '♭']].map(|signs| rest.matches(signs).count());
    Some((natural + sharps) as f32 - flats as f32 + 12.0 * (f32::from(octave) + 1.0))
}

fn fixed(value: f32, decimals: usize) -> String {
    let scale = 10f32.powi(decimals as i32);
    // Adding zero turns -0.0 into 0.0.
    format!("{:.decimals$}", (value * scale).round() / scale + 0.0)
}

/// Splits typed text into a number and a lower-case unit. A comma can be the decimal point.
pub fn number_and_unit(text: &str) -> Option<(f32, String)> {
    let text = text.trim().to_lowercase().replace(',', ".").replace('−', "-").replace('∞', "inf");
    let splits = (1..=text.len()).rev().filter_map(|end| text.split_at_checked(end));
    splits
        .filter_map(|(number, unit)| Some((number.parse::<f32>().ok()?, unit.trim().to_owned())))
        .find(|(number, _)| !number.is_nan())
}

#[cfg(test)]
mod tests {
    use super::Unit::*;

    #[test]
    fn values_can_be_typed_the_way_people_write_them() {
        let cases = [
            (Seconds, "250 ms", "0.250 s"),
            (Seconds, "250", "0.250 s"),
            (Seconds, "0,5s", "0.500 s"),
            (Seconds, "3", "3.000 s"),
            (Hertz, "1.5k", "1500 Hz"),
            (Hertz, " 2 kHz ", "2000 Hz"),
            (Gain, "+3dB", "3.0 dB"),
            (Gain, "−6", "-6.0 dB"),
            (Gain, "-0.01", "0.0 dB"),
            (Gain, "-INF dB", "-inf dB"),
            (Key, "e2", "E2"),
            (Key, "Bb3", "Bb3"),
            (Key, "b3", "B3"),
            (Key, "A♯3", "Bb3"),
            (Key, "60", "C4"),
            (Key, "C9", "C9"),
            (Pan, "L30", "30 L"),
            (Pan, "-30 %", "30 L"),
            (Pan, "right", "100 R"),
            (Pan, "Center", "C"),
            (Frequency { off: Some(0.0) }, "OFF", "Off"),
            (Frequency { off: Some(22_000.0) }, "off", "Off"),
            (Frequency { off: Some(15.0) }, "0,08k", "80.0 Hz"),
        ];
        for (unit, text, shown) in cases {
            assert_eq!(unit.show(unit.parse(text).unwrap()) + unit.suffix(), shown);
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "loud", "NaN", "3 Hz", "1.2.3"] {
            assert_eq!([Gain, Pan, Key].map(|unit| unit.parse(text)), [None; 3], "{text}");
        }
    }
}
