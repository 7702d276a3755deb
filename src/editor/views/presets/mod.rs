//! The menu of factory and user presets, between its arrows for the previous and the next.

mod questions;

use std::path::PathBuf;
use std::task::Poll;

use egui::{Button, Popup, Rect, RichText, ScrollArea, Stroke, Ui, vec2};
use trisect_engine::presets::{FACTORY, Preset};
use trisect_engine::{Params, Split};

use self::questions::Question;
use crate::editor::widgets::param_editor::ParamEditor;
use crate::editor::widgets::theme::{DIM, TEXT};
use crate::editor::widgets::{button, menu_button};
use crate::settings::lock;
use crate::settings::preset_folder::{Entry, PresetFolder};

const ARROW_WIDTH: f32 = 20.0;
/// It stands before the name, where a long name cannot push it out of sight.
const EDITED: &str = "* ";
const COLUMN_WIDTH: f32 = 176.0;
/// The columns of factory presets, with a heading for each Split.
const GROUPS: [&[(Split, &str)]; 2] = [
    &[(Split::Shape, "Shape: any sound")],
    &[(Split::Lead, "Lead: a mix"), (Split::Kit, "Kit: a drum track")],
];

/// A preset in the menu.
#[derive(Clone, Copy)]
struct Item<'a> {
    preset: &'a Preset,
    /// A factory preset has none.
    path: Option<&'a PathBuf>,
}

impl Item<'_> {
    fn is(self, preset: &Preset) -> bool {
        std::ptr::eq(self.preset, preset)
    }
}

pub struct PresetMenu {
    pub folder: PresetFolder,
    /// Each with its tip, in the menu's order.
    factory: Vec<(Preset, &'static str)>,
    /// Read when the window opens, when the menu does, and after each change.
    entries: Option<Vec<Entry>>,
    question: Option<Question>,
}

impl PresetMenu {
    pub fn new() -> Self {
        let mut factory: Vec<_> = FACTORY.iter().map(|own| (own.preset(), own.tip)).collect();
        factory.sort_by_key(|own| own.0.params.split as usize);
        Self { folder: PresetFolder::usual(), factory, entries: None, question: None }
    }

    /// Returns a line for the user, if something was done or failed.
    pub fn show(&mut self, ui: &Ui, rect: Rect, edits: &ParamEditor) -> Option<String> {
        let entries = self.entries.take().unwrap_or_else(|| self.folder.list());
        let factory = self.factory.iter().map(|(preset, _)| Item { preset, path: None });
        let own = entries
            .iter()
            .filter_map(|(path, own)| Some(Item { preset: own.as_ref().ok()?, path: Some(path) }));
        let (items, now): (Vec<_>, _) =
            (factory.chain(own).collect(), edits.controls.unmodulated());
        let loaded = lock(&edits.controls.sides).preset.clone();
        let index = present(&items, loaded.as_deref(), &now);
        let item = index.map(|index| items[index]);
        let name = item.map(|own| own.preset.name.clone()).or(loaded);
        let is_edited = !item.is_some_and(|own| own.preset.matches(&now));
        let mark = if is_edited { EDITED } else { "" };
        let text = name.as_ref().map_or("Custom".into(), |name| format!("{mark}{name}"));

        if let Some(step) = arrows(ui, rect) {
            neighbour(&items, index, step).inspect(|preset| edits.load_preset(preset));
        }
        let tip = "Starting points for common jobs, and your own settings. A star marks one that you have changed";
        let place = rect.shrink2(vec2(ARROW_WIDTH + 2.0, 0.0));
        let response = menu_button(ui, place, "Presets", &text, tip);
        let (mut message, mut asked) = (None, None);
        Popup::menu(&response).show(|ui| {
            ui.horizontal_top(|ui| {
                for groups in GROUPS {
                    column(ui, |ui| self.factory_lists(ui, groups, item, edits));
                }
                column(ui, |ui| {
                    heading(ui, "Yours");
                    message = own_list(ui, &entries, item, edits);
                    ui.separator();
                    let now = Preset { name: name.unwrap_or("Preset".into()), params: now };
                    asked = self.actions(ui, item, now);
                });
            });
        });
        self.question = asked.or(self.question.take());
        let answer = self.question.as_mut().map(|own| own.ask(ui, &self.folder, &entries, edits));
        if let Some(Poll::Ready(line)) = answer {
            (self.question, message) = (None, line);
        }
        self.entries = (message.is_none() && !response.clicked()).then_some(entries);
        message
    }

    fn factory_lists(
        &self,
        ui: &mut Ui,
        groups: &[(Split, &str)],
        present: Option<Item>,
        edits: &ParamEditor,
    ) {
        for &(split, title) in groups {
            heading(ui, title);
            for (preset, tip) in self.factory.iter().filter(|own| own.0.params.split == split) {
                let is_present = present.is_some_and(|own| own.is(preset));
                if ui.selectable_label(is_present, &preset.name).on_hover_text(*tip).clicked() {
                    edits.load_preset(preset);
                }
            }
            ui.add_space(10.0);
        }
    }

    fn actions(&self, ui: &mut Ui, present: Option<Item>, now: Preset) -> Option<Question> {
        let (context, folder) = (ui.ctx().clone(), self.folder.clone());
        let own = present.and_then(|own| Some((own.path?.clone(), own.preset.clone())));
        let name = own.as_ref().map(|own| own.1.name.clone()).unwrap_or_default();
        let mut item = |text: &str, is_on: bool, tip: &str| {
            let response = ui.add_enabled(is_on, Button::new(text)).on_hover_text(tip);
            response.on_disabled_hover_text("Load one of your own presets first").clicked()
        };
        let save = item("Save…", true, "Keep these settings under a name");
        let rename = item("Rename…", own.is_some(), &format!("Give “{name}” another name"));
        let delete = item("Delete…", own.is_some(), &format!("Delete “{name}” from the disk"));
        let import = item("Import…", true, "Add a preset file to yours, and load it");
        let export = item("Export…", true, "Write these settings to a file, to send or keep");
        if save || rename {
            Some(Question::Name { typed: name, renamed: own.filter(|_| rename).map(Box::new) })
        } else if delete {
            own.map(|(path, _)| Question::Delete(path, name))
        } else if import {
            Some(Question::import(&context, folder))
        } else {
            let is_own = own.is_some_and(|own| own.1.matches(&now.params));
            export.then(|| Question::export(&context, folder, now, is_own))
        }
    }
}

/// The item that the settings are, or else the one that they were edited from. Of several, the one
/// that was `loaded` wins, and the user's own wins over the factory's of the same name.
fn present(items: &[Item], loaded: Option<&str>, now: &Params) -> Option<usize> {
    let is_loaded = |item: &Item| Some(&*item.preset.name) == loaded;
    let is_now = |item: &Item| item.preset.matches(now);
    let exact = items.iter().rposition(|item| is_loaded(item) && is_now(item));
    exact.or_else(|| items.iter().position(is_now)).or(items.iter().rposition(is_loaded))
}

/// The preset a `step` away from `index`. Of several with one name and the same settings, only the
/// one that [`present`] finds counts, or the arrows would jump between them.
fn neighbour<'a>(items: &[Item<'a>], index: Option<usize>, step: isize) -> Option<&'a Preset> {
    let (first, count) =
        (index.map_or(step.min(0), |index| index as isize + step), items.len() as isize);
    let mut places = (0..count).map(|skipped| (first + skipped * step).rem_euclid(count) as usize);
    let counts = |&place: &usize| {
        let Preset { name, params } = items[place].preset;
        present(items, Some(name), params) == Some(place)
    };
    places.find(counts).map(|place| items[place].preset)
}

/// At the two ends of `rect`. Returns the step of the one that was clicked.
fn arrows(ui: &Ui, rect: Rect) -> Option<isize> {
    let ends = [
        (-1, "Previous preset", rect.with_max_x(rect.left() + ARROW_WIDTH)),
        (1, "Next preset", rect.with_min_x(rect.right() - ARROW_WIDTH)),
    ];
    let clicked = ends.map(|(step, name, place)| {
        let response = button(ui, place, name, "", None, name);
        let corner = |(x, y): (f32, f32)| place.center() + vec2(step as f32 * x, y);
        let corners = [(-2.0, -4.5), (2.5, 0.0), (-2.0, 4.5)].map(corner);
        ui.painter().line(corners.into(), Stroke::new(1.5, TEXT));
        response.clicked().then_some(step)
    });
    clicked[0].or(clicked[1])
}

fn own_list(
    ui: &mut Ui,
    entries: &[Entry],
    present: Option<Item>,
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
                .add(
                    Button::selectable(present.is_some_and(|own| own.path == Some(path)), text)
                        .truncate(),
                )
                .on_hover_text(tip)
                .clicked()
            {
                match preset {
                    Ok(preset) => edits.load_preset(preset),
                    Err(error) => message = Some(error.clone()),
                }
            }
        }
    });
    message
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
