//! Saving, renaming, deleting, importing and exporting the user's presets: each asks a question first.

use std::path::{Path, PathBuf};
use std::task::Poll;

use egui::{Button, Context, Id, Key, Modal, TextEdit, Ui};
use trisect_engine::presets::{EXTENSION, Preset, tidy_name};

use crate::editor::platform::dialog::{Answer, Dialog, NO_DIALOG};
use crate::editor::widgets::param_editor::ParamEditor;
use crate::settings::lock;
use crate::settings::preset_folder::{self, Entry, PresetFolder, file_stem};

const KIND: [&str; 2] = ["Trisect preset", EXTENSION];

pub enum Question {
    /// A name for the present settings, or for the preset in a file.
    Name {
        typed: String,
        renamed: Option<Box<(PathBuf, Preset)>>,
    },
    Delete(PathBuf, String),
    /// It ends with the preset to load, or a line for the user.
    Import(Dialog<Result<Preset, String>>),
    Export(Dialog<String>),
}

impl Question {
    pub fn import(context: &Context, folder: PresetFolder) -> Self {
        Self::Import(Dialog::open(context, "Import a preset", KIND, move |answer| match answer {
            Answer::Chosen(path) => folder.import(&path),
            Answer::Cancelled => Err("Nothing was imported".into()),
            Answer::NoDialog => {
                Err(format!("{NO_DIALOG}, so copy the file into {}", folder.0.display()))
            }
        }))
    }

    /// Settings that are not one of the user's presets take the file's name.
    pub fn export(
        context: &Context,
        folder: PresetFolder,
        mut preset: Preset,
        is_own: bool,
    ) -> Self {
        let stem = file_stem(&preset.name);
        Self::Export(Dialog::save(context, "Export a preset", KIND, &stem, move |answer| {
            let path = match answer {
                Answer::Chosen(path) => path,
                Answer::Cancelled => return "Nothing was exported".into(),
                Answer::NoDialog => {
                    return format!(
                        "{NO_DIALOG}, so use Save…, and copy it from {}",
                        folder.0.display()
                    );
                }
            };
            let typed = path.file_stem().and_then(|stem| tidy_name(&stem.to_string_lossy()));
            preset.name = typed.filter(|_| !is_own).unwrap_or(preset.name);
            let written = preset_folder::write(&path, &preset.to_text());
            written.err().unwrap_or(format!("Exported {}", path.display()))
        }))
    }

    /// Shows the question, and acts on its answer. It is then ready, perhaps with a line for the user.
    pub fn ask(
        &mut self,
        ui: &Ui,
        folder: &PresetFolder,
        entries: &[Entry],
        edits: &ParamEditor,
    ) -> Poll<Option<String>> {
        let outcome = match self {
            Self::Name { typed, renamed } => {
                let name = ask_name(ui, typed, renamed.as_ref().map(|old| &*old.0), entries);
                name.map(|name| Some(save(folder, name?, renamed.as_deref(), edits)))
            }
            Self::Delete(path, name) => {
                let say = |ui: &mut Ui| {
                    ui.label(format!("Delete “{name}”? That cannot be undone."));
                    Some("Delete")
                };
                let delete = || {
                    preset_folder::delete(path)?;
                    lock(&edits.controls.sides).rename_preset(name, None);
                    Ok(format!("Deleted “{name}”"))
                };
                confirm(ui, say).map(|is_agreed| is_agreed.then(delete))
            }
            Self::Import(dialog) => dialog.poll(ui.ctx()).map(|imported| {
                let loaded = imported?.inspect(|preset| edits.load_preset(preset));
                Some(loaded.map(|preset| format!("Imported “{}”", preset.name)))
            }),
            Self::Export(dialog) => return dialog.poll(ui.ctx()),
        };
        outcome.map(|outcome| outcome.map(|(Ok(line) | Err(line))| line))
    }
}

fn save(
    folder: &PresetFolder,
    name: String,
    renamed: Option<&(PathBuf, Preset)>,
    edits: &ParamEditor,
) -> Result<String, String> {
    let params = renamed.map_or_else(|| edits.controls.unmodulated(), |old| old.1.params);
    let preset = Preset { name, params };
    match renamed {
        Some((old, _)) => folder.rename(old, &preset)?,
        None => folder.save(&preset)?,
    }
    let mut sides = lock(&edits.controls.sides);
    renamed.inspect(|old| sides.rename_preset(&old.1.name, Some(&preset.name)));
    sides.preset = Some(preset.name.clone());
    Ok(format!("Saved “{}”", preset.name))
}

/// Ready with the name once that is confirmed.
fn ask_name(
    ui: &Ui,
    typed: &mut String,
    renamed: Option<&Path>,
    entries: &[Entry],
) -> Poll<Option<String>> {
    let contents = |ui: &mut Ui| {
        let label = ui.label("Preset name");
        ui.add(TextEdit::singleline(typed).char_limit(120).desired_width(f32::INFINITY))
            .labelled_by(label.id)
            .request_focus();
        let name = tidy_name(typed)?;
        let has_name = |(path, preset): &Entry| {
            Some(&**path) != renamed && preset.as_ref().is_ok_and(|preset| preset.name == name)
        };
        if !entries.iter().any(has_name) {
            return Some("Save");
        }
        ui.label("Another preset has this name.");
        renamed.is_none().then_some("Replace")
    };
    confirm(ui, contents).map(|is_agreed| tidy_name(typed).filter(|_| is_agreed))
}

/// A modal dialog. `contents` returns the confirm button's label, or `None` to disable it.
fn confirm(ui: &Ui, contents: impl FnOnce(&mut Ui) -> Option<&'static str>) -> Poll<bool> {
    let modal = Modal::new(Id::unique("question")).show(ui.ctx(), |ui| {
        ui.set_width(300.0);
        let verb = contents(ui);
        ui.add_space(6.0);
        let buttons = |ui: &mut Ui| {
            let yes = ui
                .add_enabled(verb.is_some(), Button::new(verb.unwrap_or("Save")))
                .on_hover_text("Go ahead");
            let is_entered = verb.is_some() && ui.input(|input| input.key_pressed(Key::Enter));
            let no = ui.button("Cancel").on_hover_text("Change nothing");
            (yes.clicked() || is_entered).then_some(true).or(no.clicked().then_some(false))
        };
        ui.horizontal(buttons).inner
    });
    modal.inner.or(modal.should_close().then_some(false)).map_or(Poll::Pending, Poll::Ready)
}
