//! Draws the letters that the built-in font lacks, as in a preset's name, with the system's fonts.

use std::sync::{Arc, LazyLock};

use egui::Context;
use egui::epaint::text::{FallbackRequest, FontProvider};
use egui_system_font_provider::SystemFontProvider;

use super::pinning::keep_library_loaded;

/// Listing the system's fonts is slow, so it waits for the first such letter.
pub fn fall_back_on_the_systems(context: &Context) {
    let fonts = LazyLock::new(|| {
        // It lists them on a thread that nothing joins.
        keep_library_loaded();
        SystemFontProvider::new()
    });
    context.add_font_provider(Arc::new(move |request: &FallbackRequest| fonts.font_for(request)));
}
