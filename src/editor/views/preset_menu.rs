//! The menu of factory and user presets, and its dialogs.

use std::path::{Path, PathBuf};
use std::task::Poll;

use egui::{Button, Id, Key, Modal, Popup, Rect, RichText, ScrollArea, TextEdit, Ui};
use trisect_engine::Split;
use trisect_engine::presets::{EXTENSION, FACTORY, FactoryPreset, Preset, tidy_name};

use crate::editor::platform::dialog::Dialog;
use crate::editor::widgets::menu_button;
use crate::editor::widgets::param_editor::ParamEditor;
use crate::editor::widgets::theme::DIM;
use crate::settings::preset_folder::{self, Entry, PresetFolder, file_stem};

const KIND: [&str; 2] = ["Trisect preset", EXTENSION];
const COLUMN_WIDTH: f32 = 176.0;
/// The columns of factory presets, with a heading for each Split.
const GROUPS: [&[(Split, &str)]; 2] = [
    &[(Split::Shape, "Shape: any sound")],
    &[(Split::Lead, "Lead: a mix"), (Split::Kit, "Kit: a drum track")],
];

/// The open dialog that the menu is waiting on.
enum Question {
    /// A name for the present settings, or for the preset in a file.
    Name {
        typed: String,
        renamed: Option<(PathBuf, Preset)>,
    },
    Delete(PathBuf, String),
    Import(Dialog),
    Export(Dialog, Preset),
}

pub struct PresetMenu {
    pub folder: PresetFolder,
    factory: Vec<Preset>,
    /// Read when the window opens, when the menu does, and after each change.
    entries: Option<Vec<Entry>>,
    /// The name of the user's preset that was last loaded or saved.
    chosen: Option<String>,
    question: Option<Question>,
}

impl PresetMenu {
    pub fn new() -> Self {
        let factory = FACTORY.iter().map(FactoryPreset::preset).collect();
        Self { folder: PresetFolder::usual(), factory, entries: None, chosen: None, question: None }
    }

    /// Returns a line for the user, if something was done or failed.
    pub fn show(&mut self, ui: &Ui, rect: Rect, edits: &ParamEditor) -> Option<String> {
        let entries = self.entries.take().unwrap_or_else(|| self.folder.list());
        let now = edits.controls.unmodulated();
        let readable =
            || entries.iter().filter_map(|(path, preset)| Some((path, preset.as_ref().ok()?)));
        let chosen = readable().find(|(_, preset)| Some(&preset.name) == self.chosen.as_ref());
        let own = chosen.into_iter().chain(readable()).find(|(_, preset)| preset.matches(&now));
        let factory = self.factory.iter().position(|preset| preset.matches(&now));
        let own = own.filter(|own| factory.is_none() || Some(own) == chosen.as_ref());
        let name = own.map(|own| &*own.1.name).or(factory.map(|index| FACTORY[index].name));

        let tip = "Starting points for common jobs, and your own settings";
        let response = menu_button(ui, rect, "Presets", name.unwrap_or("Custom"), tip);
        let mut message = None;
        Popup::menu(&response).show(|ui| {
            ui.horizontal_top(|ui| {
                for groups in GROUPS {
                    column(ui, |ui| {
                        for &(split, title) in groups {
                            heading(ui, title);
                            self.factory_list(ui, split, factory, edits);
                            ui.add_space(10.0);
                        }
                    });
                }
                column(ui, |ui| {
                    heading(ui, "Yours");
                    message = self.own_list(ui, &entries, own.map(|own| &**own.0), edits);
                    ui.separator();
                    self.actions(
                        ui,
                        own.or(chosen),
                        Preset { name: name.unwrap_or("Preset").into(), params: now },
                    );
                });
            });
        });
        let message = message.or_else(|| self.ask(ui, &entries, edits));
        self.entries = (message.is_none() && !response.clicked()).then_some(entries);
        message
    }

    fn factory_list(
        &mut self,
        ui: &mut Ui,
        split: Split,
        present: Option<usize>,
        edits: &ParamEditor,
    ) {
        for (index, preset) in FACTORY.iter().enumerate() {
            if self.factory[index].params.split == split
                && ui
                    .selectable_label(present == Some(index), preset.name)
                    .on_hover_text(preset.tip)
                    .clicked()
            {
                edits.load_preset(&self.factory[index].params);
                self.chosen = None;
            }
        }
    }

    fn own_list(
        &mut self,
        ui: &mut Ui,
        entries: &[Entry],
        present: Option<&Path>,
        edits: &ParamEditor,
    ) -> Option<String> {
        let mut message = None;
        ScrollArea::vertical().max_height(260.0).show(ui, |ui| {
            for (path, preset) in entries {
                let file = path.file_name().unwrap_or_default().to_string_lossy();
                let (text, tip) = match preset {
                    Ok(preset) => (RichText::new(&preset.name), format!("Load {file}")),
                    Err(error) => (RichText::new(&*file).color(DIM).strikethrough(), error.clone()),
                };
                if ui
                    .add(Button::selectable(present == Some(path), text).truncate())
                    .on_hover_text(tip)
                    .clicked()
                {
                    match preset {
                        Ok(preset) => self.load(preset, edits),
                        Err(error) => message = Some(error.clone()),
                    }
                }
            }
        });
        message
    }

    fn actions(&mut self, ui: &mut Ui, own: Option<(&PathBuf, &Preset)>, now: Preset) {
        let context = ui.ctx().clone();
        let mut item = |text: &str, is_on: bool, tip: &str| {
            let response = ui.add_enabled(is_on, Button::new(text));
            response
                .on_hover_text(tip)
                .on_disabled_hover_text("Load one of your own presets first")
                .clicked()
        };
        let name = own.map(|own| own.1.name.clone()).unwrap_or_default();
        let own = own.map(|(path, preset)| (path.clone(), preset.clone()));
        if item("Save…", true, "Keep these settings under a name") {
            self.question = Some(Question::Name { typed: name.clone(), renamed: None });
        }
        if item("Rename…", own.is_some(), &format!("Give “{name}” another name")) {
            self.question = Some(Question::Name { typed: name.clone(), renamed: own.clone() });
        }
        if item("Delete…", own.is_some(), &format!("Delete “{name}” from the disk")) {
            self.question = own.map(|(path, _)| Question::Delete(path, name));
        }
        if item("Import…", true, "Add a preset file to yours, and load it") {
            self.question = Some(Question::Import(Dialog::open(&context, "Import a preset", KIND)));
        }
        if item("Export…", true, "Write these settings to a file, to send or keep") {
            self.question = Some(Question::Export(
                Dialog::save(&context, "Export a preset", KIND, &file_stem(&now.name)),
                now,
            ));
        }
    }

    fn load(&mut self, preset: &Preset, edits: &ParamEditor) {
        edits.load_preset(&preset.params);
        self.chosen = Some(preset.name.clone());
    }

    /// Shows the open question, and acts on its answer once there is one.
    fn ask(&mut self, ui: &Ui, entries: &[Entry], edits: &ParamEditor) -> Option<String> {
        let answer = match self.question.as_mut()? {
            Question::Name { typed, renamed } => {
                ask_name(ui, typed, renamed.as_ref().map(|old| &*old.0), entries)
            }
            Question::Delete(path, name) => {
                let say = |ui: &mut Ui| {
                    ui.label(format!("Delete “{name}”? That cannot be undone."));
                    Some("Delete")
                };
                confirm(ui, say).map(|is_agreed| is_agreed.then(|| path.clone()))
            }
            Question::Import(dialog) | Question::Export(dialog, _) => dialog.poll(ui.ctx()),
        };
        let Poll::Ready(path) = answer else { return None };
        let (question, path) = (self.question.take()?, path?);
        let (Ok(message) | Err(message)) = match question {
            Question::Name { typed, renamed } => {
                let (name, is_renamed) = (tidy_name(&typed)?, renamed.is_some());
                let preset = Preset {
                    name,
                    params: renamed
                        .map_or_else(|| edits.controls.unmodulated(), |old| old.1.params),
                };
                let saved = if is_renamed {
                    self.folder.rename(&path, &preset)
                } else {
                    self.folder.save(&preset)
                };
                saved.map(|()| format!("Saved “{}”", self.chosen.insert(preset.name)))
            }
            Question::Delete(_, name) => {
                preset_folder::delete(&path).map(|()| format!("Deleted “{name}”"))
            }
            Question::Import(_) => self.folder.import(&path).map(|preset| {
                self.load(&preset, edits);
                format!("Imported “{}”", preset.name)
            }),
            Question::Export(_, mut preset) => {
                // Settings that have no name take the file's.
                if entries.iter().flat_map(|entry| &entry.1).all(|own| own.name != preset.name) {
                    preset.name =
                        tidy_name(&path.file_stem()?.to_string_lossy()).unwrap_or(preset.name);
                }
                preset_folder::write(&path, &preset.to_text())
                    .map(|()| format!("Exported {}", path.display()))
            }
        };
        Some(message)
    }
}

fn heading(ui: &mut Ui, title: &str) {
    ui.label(RichText::new(title).color(DIM));
}

fn column(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) {
    ui.allocate_ui_with_layout(
        egui::vec2(COLUMN_WIDTH, 480.0),
        egui::Layout::top_down_justified(egui::Align::LEFT),
        |ui| {
            ui.set_width(COLUMN_WIDTH);
            contents(ui);
        },
    );
}

/// Once the name is confirmed, ready with the renamed file's path, or an empty path for a save.
fn ask_name(
    ui: &Ui,
    typed: &mut String,
    renamed: Option<&Path>,
    entries: &[Entry],
) -> Poll<Option<PathBuf>> {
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
    confirm(ui, contents)
        .map(|is_agreed| is_agreed.then(|| renamed.unwrap_or(Path::new("")).to_owned()))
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
