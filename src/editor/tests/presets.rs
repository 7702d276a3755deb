//! Factory presets, the user's own, and A and B.

use trisect_engine::presets::FACTORY;

use super::*;

impl TestHost {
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

    fn shown_preset(&self) -> String {
        let menu = self.window.get_by_label("Presets").rect();
        self.texts().into_iter().find(|text| menu.contains_rect(text.1)).unwrap().0
    }

    fn saved_names(&self) -> Vec<String> {
        let entries = self.window.state().presets.folder.list();
        entries.into_iter().flat_map(|entry| entry.1).map(|preset| preset.name).collect()
    }
}

#[test]
fn presets_load_and_a_and_b_keep_their_own_settings() {
    let mut host = TestHost::new();
    assert!(FACTORY[0].preset().matches(&host.params()));
    host.click("B");
    host.click("Presets");
    host.click("Drums out");
    let is_drums_out = |host: &TestHost| host.reads("Drum Focus: 100 %") && host.params().mute[1];
    assert!(is_drums_out(&host));
    host.click("A");
    assert!(host.reads("Drum Focus: 0 %") && !host.params().mute[1]);
    host.click("B");
    assert!(is_drums_out(&host));
    host.click("Copy");
    host.click("A");
    assert!(is_drums_out(&host));
}

#[test]
fn a_and_b_are_both_saved_with_the_project() {
    use nice_plug::params::Params as _;

    let mut host = TestHost::new();
    host.choose("Drums out");
    host.click("Studio");
    let side_a = host.params();
    host.click("B");
    host.choose("Default");
    host.click("Live");

    let mut reopened = TestHost::new();
    reopened.controls.deserialize_fields(&host.controls.serialize_fields());
    reopened.window.step();
    reopened.click("A");
    assert_eq!(reopened.params(), side_a);
    reopened.click("B");
    assert_eq!(reopened.params(), host.params());
}

#[test]
fn an_edited_preset_keeps_its_name_through_undo_a_and_b_and_a_saved_project() {
    use nice_plug::params::Params as _;

    let mut host = TestHost::new();
    host.choose("Less room");
    assert_eq!(host.shown_preset(), "Less room");
    host.click("Residual Solo");
    let steps = [
        ("B", "* Less room"),
        ("Next preset", "Less mud"),
        ("A", "* Less room"),
        ("Previous preset", "Softer pick"),
        ("Undo", "* Less room"),
        ("Undo", "Less room"),
        ("Redo", "* Less room"),
    ];
    for (button, name) in steps {
        host.click(button);
        assert_eq!(host.shown_preset(), name, "{button}");
    }
    let mut reopened = TestHost::new();
    reopened.controls.deserialize_fields(&host.controls.serialize_fields());
    reopened.plugin.set("Mix", "50");
    reopened.window.step();
    assert_eq!(reopened.shown_preset(), "* Less room");
}

#[test]
fn the_arrows_go_through_every_preset_and_round_again() {
    let mut host = TestHost::new();
    host.choose("Save…");
    host.name_it("Plain");
    // A copy of a factory preset, under its name, is stepped on once.
    host.window.state().presets.folder.save(&FACTORY[3].preset()).unwrap();
    host.choose("Plain");
    let mut seen = std::collections::BTreeSet::new();
    for _ in 0..=FACTORY.len() {
        host.click("Next preset");
        seen.insert(host.shown_preset());
    }
    assert!(seen.len() == FACTORY.len() + 1 && host.shown_preset() == "Plain");
}

/// The test harness panics at a letter that no font has.
#[test]
#[cfg(target_os = "linux")]
fn a_name_in_japanese_korean_or_vietnamese_is_drawn_with_the_systems_fonts() {
    let listed = std::process::Command::new("fc-list").arg(":lang=ja:lang=ko").output();
    if !listed.is_ok_and(|own| !own.stdout.is_empty()) {
        return assert!(std::env::var_os("TRISECT_NO_SKIPS").is_none(), "install a CJK font");
    }
    let mut host = TestHost::new();
    for name in ["夜のドラム", "드럼 루프", "Trống nhẹ"] {
        host.choose("Save…");
        host.name_it(name);
        assert_eq!(host.shown_preset(), name);
    }
}

#[test]
fn a_preset_of_ones_own_is_saved_loaded_renamed_and_deleted() {
    let mut host = TestHost::new();
    host.plugin.set("Percussive Bell 2 Gain", "5");
    host.plugin.set("Mix", "35");
    host.choose("Save…");
    host.name_it("Kick/Snare: 2?");
    host.choose("Default");
    assert!(host.reads("Mix: 100 %"));
    host.choose("Kick/Snare: 2?");
    let gain = host.params().bell_2_gain[1];
    assert!(host.reads("Mix: 35 %") && (gain - 5.0).abs() < 1e-4);
    host.click("Undo");
    assert!(host.reads("Mix: 100 %"), "a whole preset is one step");

    host.choose("Save…");
    host.name_it("Other");
    host.choose("Rename…");
    host.name_it("Kick/Snare: 2?");
    assert!(host.reads("Another preset has this name."));
    host.name_it("Plain");
    assert_eq!(host.saved_names(), ["Kick/Snare: 2?", "Plain"]);
    host.choose("Delete…");
    host.click("Cancel");
    assert_eq!(host.saved_names().len(), 2);
    host.choose("Delete…");
    host.click("Delete");
    assert_eq!(host.saved_names(), ["Kick/Snare: 2?"]);
    host.plugin.set("Mix", "7");
    host.window.step();
    assert_eq!(host.shown_preset(), "Custom");
    assert!(!host.window.ctx.text_edit_focused(), "keys go back to the host");
}

#[test]
fn a_broken_preset_gets_a_message_and_changes_nothing() {
    let mut host = TestHost::new();
    let text = r#"{"trisect_preset": 1, "name": "Loud", "controls": {"Mix": 10, "Output": 99}}"#;
    std::fs::write(host.folder.path().join("Loud.trisect"), text).unwrap();
    host.choose("Loud.trisect");
    let (message, _) = host.window.state().message.clone().unwrap();
    assert_eq!(message, r#"Cannot read Loud.trisect: Output must be from -72 to 18 dB, not "99""#);
    assert!(lock(&host.gestures).is_empty());
}
