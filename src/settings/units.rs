//! How parameter values read as text, and how typed text becomes a value.

use std::ops::RangeInclusive;
use std::sync::Arc;

use nice_plug::prelude::{FloatParam, FloatRange};
use trisect_analysis::note_name;

use super::bands::{Band, Shape};

/// The bottom of a gain's range, which is silence and reads as -inf.
pub const SILENT_DB: f32 = -72.0;
/// Under this frequency, Low Limit is off.
pub const LEAST_LIMIT_HZ: f32 = 0.05;
const LOUDEST_DB: f32 = 18.0;
/// A piano's keys, as MIDI numbers.
pub const KEYS: RangeInclusive<u8> = 21..=108;

pub fn db_to_gain(decibels: f32) -> f32 {
    if reads_as_silent(decibels) { 0.0 } else { 10f32.powf(decibels / 20.0) }
}

fn reads_as_silent(decibels: f32) -> bool {
    decibels < SILENT_DB + 0.05
}

pub fn gain(name: impl Into<String>) -> FloatParam {
    let range = FloatRange::Skewed { min: SILENT_DB, max: LOUDEST_DB, factor: 2.0 };
    let show = |db| if reads_as_silent(db) { "-inf".to_owned() } else { fixed(db, 1) };
    with_text(FloatParam::new(name, 0.0, range), " dB", show, |number, unit| {
        matches!(unit, "" | "db").then_some(number)
    })
}

/// Plain values run from 0 to `max`, where 100 is the whole.
pub fn percent(name: &str, default: f32, max: f32) -> FloatParam {
    let param = FloatParam::new(name, default, FloatRange::Linear { min: 0.0, max });
    with_text(
        param,
        " %",
        |value| fixed(value, 0),
        |number, unit| matches!(unit, "" | "%").then_some(number),
    )
}

pub fn factor(name: &str, default: f32, range: RangeInclusive<f32>) -> FloatParam {
    let param = FloatParam::new(name, default, skewed(range, 0.5));
    with_text(
        param,
        "x",
        |value| fixed(value, 2),
        |number, unit| matches!(unit, "" | "x" | "×").then_some(number),
    )
}

pub fn seconds(name: &str, default: f32, range: RangeInclusive<f32>) -> FloatParam {
    let param = FloatParam::new(name, default, skewed(range, 0.4));
    with_text(
        param,
        " s",
        |value| fixed(value, 3),
        |number, unit| match unit {
            "ms" => Some(number / 1000.0),
            // Far past the range as seconds, so it is meant as milliseconds.
            "" if number >= 10.0 => Some(number / 1000.0),
            "" | "s" | "sec" => Some(number),
            _ => None,
        },
    )
}

pub fn hertz(name: &str, default: f32, range: RangeInclusive<f32>) -> FloatParam {
    let param = FloatParam::new(name, default, skewed(range, 0.35));
    with_text(param, " Hz", |value| fixed(value, 0), read_hertz)
}

fn read_hertz(number: f32, unit: &str) -> Option<f32> {
    match unit {
        "" | "hz" => Some(number),
        "k" | "khz" => Some(number * 1000.0),
        _ => None,
    }
}

/// A gain of up to `most` either way.
pub fn decibels(name: &str, most: f32) -> FloatParam {
    level(name, 0.0, -most..=most)
}

pub fn level(name: &str, default: f32, range: RangeInclusive<f32>) -> FloatParam {
    let range = FloatRange::Linear { min: *range.start(), max: *range.end() };
    let param = FloatParam::new(name, default, range);
    with_text(
        param,
        " dB",
        |value| fixed(value, 1),
        |number, unit| matches!(unit, "" | "db").then_some(number),
    )
}

/// One of [`KEYS`]. It reads as a name such as `C#4`, and takes that or its number.
pub fn key(name: &str, default: u8) -> FloatParam {
    let range = FloatRange::Linear { min: f32::from(*KEYS.start()), max: f32::from(*KEYS.end()) };
    let parse = |text: &str| {
        let text = text.trim().to_lowercase();
        let Some((letter, rest)) =
            text.split_at_checked(1).filter(|(one, _)| ("a"..="g").contains(one))
        else {
            return number_and_unit(&text).filter(|(_, unit)| unit.is_empty()).map(|(key, _)| key);
        };
        let octave = rest.trim_start_matches(['#', '♯', 'b', '♭']);
        let shift =
            rest.matches(['#', '♯']).count() as f32 - rest.matches(['b', '♭']).count() as f32;
        Some(
            "c d ef g a b".find(letter)? as f32
                + shift
                + 12.0 * f32::from(octave.parse::<i8>().ok()?)
                + 12.0,
        )
    };
    FloatParam::new(name, default.into(), range)
        .with_step_size(1.0)
        .with_value_to_string(Arc::new(|key| note_name(key.round() as i32, None)))
        .with_string_to_value(Arc::new(parse))
}

pub fn tilt(name: &str, range: RangeInclusive<f32>) -> FloatParam {
    bare(FloatParam::new(name, 0.0, FloatRange::Linear { min: *range.start(), max: *range.end() }))
}

pub fn quality(name: &str, default: f32, range: RangeInclusive<f32>) -> FloatParam {
    let skew = if range.end() / range.start() > 10.0 { 0.45 } else { 0.7 };
    bare(FloatParam::new(name, default, skewed(range, skew)))
}

fn bare(param: FloatParam) -> FloatParam {
    with_text(param, "", |value| fixed(value, 2), |number, unit| unit.is_empty().then_some(number))
}

/// A frequency that is off at zero.
pub fn limit(name: &str, range: RangeInclusive<f32>) -> FloatParam {
    frequency(FloatParam::new(name, 0.0, skewed(range, 0.7)), Some(0.0), |hz| hz < LEAST_LIMIT_HZ)
}

pub fn band_frequency(name: &str, shape: Shape, default: f32) -> FloatParam {
    let off = matches!(shape, Shape::LowCut | Shape::HighCut).then_some(default);
    let param =
        FloatParam::new(name, default, skewed(default.min(20.0)..=default.max(20_000.0), 0.25));
    frequency(param, off, move |hz| {
        off.is_some() && Band { shape, hz, gain_db: 0.0, q: 1.0 }.is_flat()
    })
}

/// The unit is part of the text, so that "Off" has none.
fn frequency(
    param: FloatParam,
    off: Option<f32>,
    is_off: impl Fn(f32) -> bool + Send + Sync + 'static,
) -> FloatParam {
    let show = move |hz: f32| {
        if is_off(hz) { "Off".to_owned() } else { fixed(hz, usize::from(hz < 99.95)) + " Hz" }
    };
    let parse = move |text: &str| match number_and_unit(text) {
        Some((number, unit)) => read_hertz(number, &unit),
        None => off.filter(|_| text.trim().eq_ignore_ascii_case("off")),
    };
    param.with_value_to_string(Arc::new(show)).with_string_to_value(Arc::new(parse))
}

/// From -100 for left to 100 for right. It reads as `30 L`, `C` or `100 R`.
pub fn pan(name: &str) -> FloatParam {
    let show = |pan: f32| match pan.round() {
        0.0 => "C".to_owned(),
        pan => format!("{} {}", pan.abs(), if pan < 0.0 { 'L' } else { 'R' }),
    };
    let parse = |text: &str| {
        let text = text.to_lowercase();
        let word: String = text.chars().filter(|c| c.is_alphabetic()).collect();
        let amount = number_and_unit(text.trim().trim_start_matches(char::is_alphabetic))
            .map(|(number, _)| number);
        match &*word {
            "" => amount,
            "l" | "left" => Some(-amount.unwrap_or(100.0).abs()),
            "r" | "right" => Some(amount.unwrap_or(100.0).abs()),
            "c" | "centre" | "center" => Some(0.0),
            _ => None,
        }
    };
    let param = FloatParam::new(name, 0.0, FloatRange::Linear { min: -100.0, max: 100.0 });
    param.with_value_to_string(Arc::new(show)).with_string_to_value(Arc::new(parse))
}

fn skewed(range: RangeInclusive<f32>, factor: f32) -> FloatRange {
    FloatRange::Skewed { min: *range.start(), max: *range.end(), factor }
}

fn with_text(
    param: FloatParam,
    unit: &'static str,
    show: fn(f32) -> String,
    read: fn(f32, &str) -> Option<f32>,
) -> FloatParam {
    let parse = move |text: &str| {
        let (number, unit) = number_and_unit(text)?;
        read(number, &unit)
    };
    param.with_unit(unit).with_value_to_string(Arc::new(show)).with_string_to_value(Arc::new(parse))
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
    use nice_plug::prelude::Param;

    use super::*;

    fn typed(param: &FloatParam, text: &str) -> Option<String> {
        let value = param.string_to_normalized_value(text)?;
        Some(param.normalized_value_to_string(value, true))
    }

    #[test]
    fn values_can_be_typed_the_way_people_write_them() {
        let (time, width) = (seconds("", 0.3, 0.02..=2.0), hertz("", 350.0, 20.0..=4000.0));
        let cases = [
            (&time, "250 ms", "0.250 s"),
            (&time, "250", "0.250 s"),
            (&time, "0,5s", "0.500 s"),
            (&time, "3", "2.000 s"),
            (&width, "1.5k", "1500 Hz"),
            (&width, " 2 kHz ", "2000 Hz"),
            (&gain(""), "+3dB", "3.0 dB"),
            (&gain(""), "−6", "-6.0 dB"),
            (&gain(""), "-0.01", "0.0 dB"),
            (&gain(""), "-INF dB", "-inf dB"),
            (&key("", 21), "e2", "E2"),
            (&key("", 21), "Bb3", "Bb3"),
            (&key("", 21), "b3", "B3"),
            (&key("", 21), "A♯3", "Bb3"),
            (&key("", 21), "60", "C4"),
            (&key("", 21), "C9", "C8"),
            (&pan(""), "L30", "30 L"),
            (&pan(""), "-30 %", "30 L"),
            (&pan(""), "right", "100 R"),
            (&pan(""), "Center", "C"),
            (&limit("", 0.0..=500.0), "OFF", "Off"),
            (&band_frequency("", Shape::HighCut, 22_000.0), "off", "Off"),
            (&band_frequency("", Shape::LowCut, 15.0), "0,08k", "80.0 Hz"),
        ];
        for (param, text, shown) in cases {
            assert_eq!(typed(param, text).as_deref(), Some(shown), "{text}");
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "loud", "NaN", "3 Hz", "1.2.3"] {
            assert_eq!(typed(&gain(""), text), None, "{text}");
        }
    }
}
