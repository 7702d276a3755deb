//! The flags of `render`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use trisect_engine::controls::{Class, Control, Kind};
use trisect_engine::presets::{FACTORY, FactoryPreset, Preset};
use trisect_engine::{CONTROLS, Mode, Params};

use super::Batch;

#[derive(Args)]
#[command(after_long_help = names())]
pub struct Render {
    #[command(flatten)]
    pub batch: Batch,
    /// A factory preset's name, or a preset file
    #[arg(long, value_name = "NAME|FILE", value_parser = PathBufValueParser::new().try_map(preset))]
    preset: Option<Box<Params>>,
    /// Set a control after the preset, as in "Percussive Gain=6 dB"; --help lists them. Mode is
    /// Studio unless you set it
    #[arg(long, value_name = "CONTROL=VALUE", value_parser = setting)]
    set: Vec<(&'static Control, f32)>,
}

impl Render {
    pub fn params(&self) -> Params {
        let preset = self.preset.as_deref().copied().unwrap_or_default();
        let mut params = Params { mode: Mode::Studio, ..preset };
        self.set.iter().for_each(|&(control, value)| control.set(&mut params, value));
        params.rounded_as_in_a_host()
    }
}

/// A factory preset comes before a file of the same name, which `./` still reaches.
fn preset(given: PathBuf) -> Result<Box<Params>, String> {
    let is_path = given.exists() || given.extension().is_some() || given.components().count() > 1;
    let preset = match FactoryPreset::named(&given.to_string_lossy()) {
        Ok(factory) => factory.preset(),
        Err(_) if is_path => Preset::read(&given)?,
        Err(error) => return Err(error),
    };
    Ok(Box::new(preset.params))
}

fn setting(text: &str) -> Result<(&'static Control, f32), String> {
    let (name, value) = text.split_once('=').ok_or("write it as \"CONTROL=VALUE\", in quotes")?;
    let control = Control::named(name)?;
    if !control.is_in(Class::Insert) {
        return Err(format!("{} is for outputs that render does not write", control.name));
    }
    Ok((control, control.parse(value)?))
}

/// The lists under the flags in `--help`.
fn names() -> String {
    let presets = FACTORY.iter().map(|preset| format!("  {:<32}{}\n", preset.name, preset.tip));
    let is_listed = |control: &&Control| {
        control.is_in(Class::Insert) && control.part == 0 && !matches!(control.kind, Kind::Unused)
    };
    let line = |control: &Control| format!("  {:<32}{}\n", control.name, control.valid_values());
    format!(
        "Factory presets:\n{}\nControls. Percussive and Residual have the same ones as Harmonic, and \
         the parts keep\nthose names in every Split:\n{}",
        presets.collect::<String>(),
        CONTROLS.iter().filter(is_listed).map(line).collect::<String>(),
    )
}
