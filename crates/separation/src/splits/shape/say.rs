//! How much say the two networks have in a frame.

use crate::Settings;

/// A network that is started in the middle of a sound fades in over this time, while it settles.
const FADE_IN_S: f32 = 0.2;

/// The default gives them none.
#[derive(Clone, Copy, Default)]
pub(super) struct Say {
    /// How far the shares go from the medians' to Refine's, and from there to Drum Focus's.
    pub refined: f32,
    pub drums: f32,
    /// How much of its fade each still has to make. At the start of a stream there is none.
    refine_fade: f32,
    drums_fade: f32,
}

impl Say {
    /// Takes the settings for a new frame.
    pub fn follow(&mut self, settings: &Settings, hop_s: f32) {
        let fade = |left: &mut f32, is_running: bool| {
            *left = if is_running { (*left - hop_s / FADE_IN_S).max(0.0) } else { 1.0 };
            1.0 - *left
        };
        self.drums = settings.drum_focus * fade(&mut self.drums_fade, settings.drum_focus > 0.0);
        let is_refining = settings.refine > 0.0 && self.drums < 1.0;
        self.refined = settings.refine * fade(&mut self.refine_fade, is_refining);
    }

    /// Whether Refine's network runs. At full Drum Focus it would have no say.
    #[inline(always)]
    pub fn is_refining(self) -> bool {
        self.refined > 0.0
    }

    /// What is left of its say after Drum Focus.
    #[inline(always)]
    pub fn network(self) -> f32 {
        self.refined * (1.0 - self.drums)
    }
}
