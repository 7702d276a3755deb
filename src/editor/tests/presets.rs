//! Factory presets, the user's own, and A and B.

use trisect_engine::presets::FACTORY;

use super::*;

impl Desk {
    fn choose(&mut self, item: &str) {
        self.click("Presets");
        self.click(item);
    }

    fn name_it(&mut self, name: &str) {
        self.window.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.window.event(Event::Text(name.into()));
        self.window.key_press(Key::Enter);
        self.window.run_steps(4);
    }

    fn saved_names(&self) -> Vec<String> {
        let entries = self.window.state().presets.folder.list();
        entries.into_iter().flat_map(|entry| entry.1).map(|preset| preset.name).collect()
    }
}

#[test]
fn presets_load_and_a_and_b_keep_their_own_settings() {
    let mut desk = Desk::new();
    assert!(FACTORY[0].preset().matches(&desk.params()));
    desk.click("B");
    desk.click("Presets");
    desk.click("Drums out");
    let is_drums_out = |desk: &Desk| desk.reads("Drum Focus: 100 %") && desk.params().mute[1];
    assert!(is_drums_out(&desk));
    desk.click("A");
    assert!(desk.reads("Drum Focus: 0 %") && !desk.params().mute[1]);
    desk.click("B");
    assert!(is_drums_out(&desk));
    desk.click("Copy");
    desk.click("A");
    assert!(is_drums_out(&desk));
}

#[test]
fn a_preset_of_ones_own_is_saved_loaded_renamed_and_deleted() {
    let mut desk = Desk::new();
    desk.plugin.set("Percussive Bell 2 Gain", "5");
    desk.plugin.set("Mix", "35");
    desk.choose("Save…");
    desk.name_it("Kick/Snare: 2?");
    desk.choose("Default");
    assert!(desk.reads("Mix: 100 %"));
    desk.choose("Kick/Snare: 2?");
    let gain = desk.params().bell_2_gain[1];
    assert!(desk.reads("Mix: 35 %") && (gain - 5.0).abs() < 1e-4);
    desk.click("Undo");
    assert!(desk.reads("Mix: 100 %"), "a whole preset is one step");

    desk.choose("Save…");
    desk.name_it("Other");
    desk.choose("Rename…");
    desk.name_it("Kick/Snare: 2?");
    assert!(desk.reads("Another preset has this name."));
    desk.name_it("Plain");
    assert_eq!(desk.saved_names(), ["Kick/Snare: 2?", "Plain"]);
    desk.choose("Delete…");
    desk.click("Cancel");
    assert_eq!(desk.saved_names().len(), 2);
    desk.choose("Delete…");
    desk.click("Delete");
    assert_eq!(desk.saved_names(), ["Kick/Snare: 2?"]);
    assert!(!desk.window.ctx.text_edit_focused(), "keys go back to the host");
}

#[test]
fn a_broken_preset_gets_a_message_and_changes_nothing() {
    let mut desk = Desk::new();
    let text = r#"{"trisect_preset": 1, "name": "Loud", "controls": {"Mix": 10, "Output": 99}}"#;
    std::fs::write(desk.folder.path().join("Loud.trisect"), text).unwrap();
    desk.choose("Loud.trisect");
    let (message, _) = desk.window.state().message.clone().unwrap();
    assert_eq!(message, "Cannot read Loud.trisect: Output must be from -72 to 18 dB, not 99");
    assert!(lock(&desk.gestures).is_empty());
}
