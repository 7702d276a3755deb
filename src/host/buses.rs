//! Completes the buffers that a host passes, by lending scratch memory for each missing channel.

use std::ptr::null_mut;

/// The main output and the three stems.
pub const MAX_OUTPUTS: usize = 4;
const MAX_CHANNELS: usize = 2;

/// A bus as the host passed it.
#[derive(Clone, Copy)]
pub struct HostBus {
    pub pointers: *mut *mut f32,
    pub channels: usize,
}

impl HostBus {
    pub const MISSING: Self = Self { pointers: null_mut(), channels: 0 };

    /// # Safety
    /// `pointers` is null, or points to `channels` pointers.
    unsafe fn channel(self, index: usize) -> Option<*mut f32> {
        let is_there = !self.pointers.is_null() && index < self.channels;
        // SAFETY: the index is inside the array that the caller vouches for.
        is_there.then(|| unsafe { *self.pointers.add(index) }).filter(|pointer| !pointer.is_null())
    }
}

/// For each bus, a full set of channel pointers.
pub struct Completed {
    pub input: [*mut f32; MAX_CHANNELS],
    pub outputs: [[*mut f32; MAX_CHANNELS]; MAX_OUTPUTS],
}

#[derive(Default)]
pub struct Lender {
    /// The channels of each bus, and the output buses, that the plugin declared.
    pub channels: usize,
    pub outputs: usize,
    /// Stands in for a missing input. The wrappers only read it.
    silence: Vec<f32>,
    /// Scratch buffers for the output channels that the host leaves out.
    sinks: Vec<f32>,
}

impl Lender {
    pub fn new(channels: usize, outputs: usize, max_frames: usize) -> Self {
        let (channels, outputs) = (channels.min(MAX_CHANNELS), outputs.min(MAX_OUTPUTS));
        let sinks = vec![0.0; max_frames * channels * outputs];
        Self { channels, outputs, silence: vec![0.0; max_frames], sinks }
    }

    /// Returns `None` if a channel is missing from a block longer than the host said it would send.
    ///
    /// # Safety
    /// Each bus has a null array, or as many pointers as it says.
    pub unsafe fn complete(
        &mut self,
        input: HostBus,
        outputs: &[HostBus; MAX_OUTPUTS],
        frames: usize,
    ) -> Option<Completed> {
        let fits = frames <= self.silence.len();
        let mut sinks = self.sinks.chunks_exact_mut(self.silence.len().max(1));
        let mut completed = Completed {
            input: [null_mut(); MAX_CHANNELS],
            outputs: [[null_mut(); MAX_CHANNELS]; MAX_OUTPUTS],
        };
        for channel in 0..self.channels {
            // SAFETY: passed on from the caller.
            let given = unsafe { input.channel(channel) };
            completed.input[channel] = given.or(fits.then_some(self.silence.as_mut_ptr()))?;
        }
        for (index, bus) in outputs.iter().enumerate().take(self.outputs) {
            for channel in 0..self.channels {
                // Some hosts point every unused output at one buffer. It may be written only once.
                let is_new = |given: &*mut f32| !completed.outputs.as_flattened().contains(given);
                // SAFETY: passed on from the caller.
                let given = unsafe { bus.channel(channel) }.filter(is_new);
                let sink = sinks.next().filter(|_| fits).map(<[f32]>::as_mut_ptr);
                completed.outputs[index][channel] = given.or(sink)?;
            }
        }
        Some(completed)
    }

    /// Fills the channels that the host has beyond ours with copies of ours, so that a mono stem
    /// on a stereo bus is centred.
    ///
    /// # Safety
    /// `completed` came from [`Self::complete`] for these buses, whose buffers hold `frames`.
    pub unsafe fn spread(
        &self,
        completed: &Completed,
        buses: &[HostBus; MAX_OUTPUTS],
        frames: usize,
    ) {
        for (bus, ours) in buses.iter().zip(&completed.outputs).take(self.outputs) {
            for channel in self.channels..bus.channels {
                // SAFETY: both buffers hold `frames` samples, and `copy` lets them overlap.
                unsafe {
                    let is_spare =
                        |extra: &*mut f32| !completed.outputs.as_flattened().contains(extra);
                    if let Some(extra) = bus.channel(channel).filter(is_spare) {
                        std::ptr::copy(ours[channel % self.channels], extra, frames);
                    }
                }
            }
        }
    }
}
