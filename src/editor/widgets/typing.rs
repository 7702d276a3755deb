//! Values that can be typed over. Each is known by its name.

use std::time::Duration;

use egui::accesskit::Role;
use egui::{
    Align2, CursorIcon, FontId, Id, Key, Rect, Response, Sense, TextEdit, Ui, Vec2, WidgetInfo,
};

use super::theme::{CONTROL, NORMAL, RADIUS, TextStyle};

/// Text that becomes a field when clicked. Returns what was typed, once it is entered.
pub fn typeable(
    ui: &mut Ui,
    rect: Rect,
    name: &str,
    shown: &str,
    style: TextStyle,
    tip: &str,
) -> Option<String> {
    if is_open(ui, name) {
        return entered(ui, rect, name, shown);
    }
    let response = ui.interact(rect, id_of(name).with("shown"), Sense::CLICK);
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("{name}: {shown}")));
    if response.hovered() {
        ui.painter().rect_filled(rect, RADIUS, CONTROL);
    }
    style.draw_in(ui.painter(), rect, shown);
    if response.on_hover_cursor(CursorIcon::Text).on_hover_text(tip).clicked() {
        open(ui, rect, name, shown);
    }
    None
}

pub fn is_open(ui: &Ui, name: &str) -> bool {
    ui.data(|data| data.get_temp::<String>(id_of(name)).is_some())
}

/// Opens an empty field, with `shown` as its hint.
pub fn open(ui: &mut Ui, rect: Rect, name: &str, shown: &str) {
    let id = id_of(name);
    ui.data_mut(|data| data.insert_temp(id, String::new()));
    ui.memory_mut(|memory| memory.request_focus(id));
    // The field has to exist in the pass in which it is given the focus.
    field(ui, rect, id, &mut String::new(), shown).request_focus();
}

/// Shows the field if it is open. Returns what was typed, once it is entered.
pub fn entered(ui: &mut Ui, rect: Rect, name: &str, shown: &str) -> Option<String> {
    let id = id_of(name);
    let mut typed = ui.data_mut(|data| data.remove_temp::<String>(id))?;
    if field(ui, rect, id, &mut typed, shown).has_focus() {
        ui.data_mut(|data| data.insert_temp(id, typed));
        return None;
    }
    Some(typed)
        .filter(|typed| !typed.is_empty() && !ui.input(|input| input.key_pressed(Key::Escape)))
}

/// True once for each click on a control, when it is too late for that to become a double click.
pub fn is_single_click(response: &Response) -> bool {
    let (context, id) = (&response.ctx, response.id.with("clicked at"));
    let (now_s, is_pressed) = context.input(|input| (input.time, input.pointer.any_pressed()));
    let delay_s = context.options(|options| options.input_options.max_double_click_delay);
    let earlier_s = context.data_mut(|data| data.remove_temp::<f64>(id)).filter(|_| !is_pressed);
    let is_first = response.clicked() && !response.double_clicked() && !response.triple_clicked();
    let Some(clicked_s) = is_first.then_some(now_s).or(earlier_s) else { return false };
    let is_late = now_s > clicked_s + delay_s;
    if !is_late {
        context.data_mut(|data| data.insert_temp(id, clicked_s));
        context.request_repaint_after(Duration::from_secs_f64(clicked_s + delay_s - now_s));
    }
    is_late
}

fn id_of(name: &str) -> Id {
    Id::unique(("typing", name))
}

fn field(ui: &mut Ui, rect: Rect, id: Id, text: &mut String, hint: &str) -> Response {
    let edit = TextEdit::singleline(text).id(id).hint_text(hint).char_limit(16);
    ui.put(
        rect,
        edit.font(FontId::proportional(NORMAL)).align(Align2::CENTER_CENTER).margin(Vec2::ZERO),
    )
}
