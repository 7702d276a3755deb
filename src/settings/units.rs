//! How parameter values read as text, and how typed text becomes a value.

use std::ops::RangeInclusive;
use std::sync::Arc;

use nice_plug::prelude::{FloatParam, FloatRange};

/// The bottom of a gain's range, which is silence and reads as -inf.
pub const SILENT_DB: f32 = -72.0;
const LOUDEST_DB: f32 = 18.0;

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

/// Plain values run from 0 to 100.
pub fn percent(name: &str, default: f32) -> FloatParam {
    let param = FloatParam::new(name, default, FloatRange::Linear { min: 0.0, max: 100.0 });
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
    with_text(
        param,
        " Hz",
        |value| fixed(value, 0),
        |number, unit| match unit {
            "" | "hz" => Some(number),
            "k" | "khz" => Some(number * 1000.0),
            _ => None,
        },
    )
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
