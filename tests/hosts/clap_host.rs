//! A CLAP host just big enough for the tests.

use std::ffi::CString;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::*;
use clack_extensions::state::PluginState;
use clack_host::events::event_types::{
    ParamModEvent, ParamValueEvent, TransportEvent, TransportFlags,
};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::events::{EventFlags, EventHeader};
use clack_host::extensions::{Extension, PluginExtensionSide};
use clack_host::prelude::*;
use clack_host::process::StartedPluginAudioProcessor;
use clack_host::utils::SecondsTime;
use clap_sys::audio_buffer::clap_audio_buffer;

use crate::Audio;
use crate::notes::Sent;

pub const PLAIN: &str = "trisect.trisect";
pub const MULTI_OUT: &str = "trisect.multi-out";
pub const MIDI: &str = "trisect.midi";
pub const MAX_BLOCK: usize = 32_768;

/// Counts what the plugin asks of the host.
#[derive(Default)]
pub struct Requests {
    pub restarts: AtomicUsize,
    pub rescans: AtomicUsize,
    pub latency_changes: AtomicUsize,
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restarts.fetch_add(1, Relaxed);
    }
    fn request_process(&self) {}
    fn request_callback(&self) {}
}

impl HostParamsImplShared for Requests {
    fn request_flush(&self) {}
}

pub struct MainThread<'a>(&'a Requests);

impl<'a> MainThreadHandler<'a> for MainThread<'a> {}

impl HostLatencyImpl for MainThread<'_> {
    fn changed(&self) {
        self.0.latency_changes.fetch_add(1, Relaxed);
    }
}

impl HostParamsImplMainThread for MainThread<'_> {
    fn rescan(&self, _: ParamRescanFlags) {
        self.0.rescans.fetch_add(1, Relaxed);
    }
    fn clear(&self, _: ClapId, _: ParamClearFlags) {}
}

pub struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Requests;
    type MainThread<'a> = MainThread<'a>;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder.register::<HostLatency>().register::<HostParams>();
    }
}

#[derive(Clone)]
pub struct Parameter {
    pub id: ClapId,
    pub name: String,
    pub max: f64,
    pub default: f64,
    pub flags: ParamInfoFlags,
}

pub struct Clap {
    pub processor: Option<StartedPluginAudioProcessor<Handlers>>,
    pub instance: PluginInstance<Handlers>,
    pub parameters: Vec<Parameter>,
    /// Sent with the next block.
    events: EventBuffer,
    /// What the last block returned.
    pub status: ProcessStatus,
    /// Where the transport is while it plays, in samples.
    pub playhead: Option<usize>,
    /// With no playhead, what the next block is told of the transport.
    pub transport: Option<TransportEvent>,
    /// What the note port has sent, and after how many samples.
    pub sent: Vec<(usize, Sent)>,
    processed: usize,
    sample_rate: f64,
}

pub fn entry() -> PluginEntry {
    // SAFETY: the library is the one under test.
    unsafe { PluginEntry::load(crate::library("clap")) }.unwrap()
}

impl Clap {
    pub fn new(id: &str) -> Self {
        let info = HostInfo::new("Trisect tests", "", "", "1").unwrap();
        let id = CString::new(id).unwrap();
        let instance = PluginInstance::new(
            |_| Requests::default(),
            |shared| MainThread(shared),
            &entry(),
            &id,
            &info,
        );
        let mut host = Self {
            processor: None,
            instance: instance.unwrap(),
            parameters: Vec::new(),
            events: EventBuffer::new(),
            status: ProcessStatus::Continue,
            playhead: None,
            transport: None,
            sent: Vec::new(),
            processed: 0,
            sample_rate: 0.0,
        };
        let params: PluginParams = host.extension();
        let plugin = host.instance.plugin_handle();
        for index in 0..params.count(&plugin) {
            let mut buffer = ParamInfoBuffer::new();
            let info = params.get_info(&plugin, index, &mut buffer).unwrap();
            let name = String::from_utf8(info.name.to_vec()).unwrap();
            let ParamInfo { id, max_value: max, default_value: default, flags, .. } = info;
            host.parameters.push(Parameter { id, name, max, default, flags });
        }
        host
    }

    /// An active plugin, with parameters set by their text.
    pub fn playing(id: &str, rate: f32, channels: usize, settings: &[(&str, &str)]) -> Self {
        let mut host = Self::new(id);
        for (name, text) in settings {
            host.set(name, text);
        }
        host.activate(rate.into(), channels);
        host
    }

    pub fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(&mut self) -> E {
        self.instance.plugin_handle().get_extension().unwrap()
    }

    pub fn activate(&mut self, sample_rate: f64, channels: usize) {
        self.deactivate();
        let layouts: PluginAudioPortsConfig = self.extension();
        layouts
            .select(&self.instance.plugin_handle(), ClapId::new(u32::from(channels == 1)))
            .unwrap();
        self.sample_rate = sample_rate;
        let max_frames_count = MAX_BLOCK as u32;
        let config =
            PluginAudioConfiguration { sample_rate, min_frames_count: 1, max_frames_count };
        let stopped = self.instance.activate(|_, _| (), config).unwrap();
        self.processor = Some(stopped.start_processing().unwrap());
    }

    pub fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    pub fn reset(&mut self) {
        self.processor.as_mut().unwrap().reset();
    }

    pub fn latency(&mut self) -> usize {
        self.extension::<PluginLatency>().get(&self.instance.plugin_handle()) as usize
    }

    pub fn take_requests(&mut self, counter: fn(&Requests) -> &AtomicUsize) -> usize {
        self.instance.call_on_main_thread_callback();
        self.instance.access_shared_handler(|requests| counter(requests).swap(0, Relaxed))
    }

    pub fn id(&self, name: &str) -> ClapId {
        self.parameters.iter().find(|parameter| parameter.name == name).expect(name).id
    }

    pub fn value_to_text(&mut self, id: ClapId, value: f64) -> String {
        let params: PluginParams = self.extension();
        let mut buffer = [0; 64];
        let text = params.value_to_text(&self.instance.plugin_handle(), id, value, &mut buffer);
        String::from_utf8(text.unwrap().to_vec()).unwrap()
    }

    pub fn text_to_value(&mut self, id: ClapId, text: &str) -> f64 {
        let params: PluginParams = self.extension();
        let c_text = CString::new(text).unwrap();
        params.text_to_value(&self.instance.plugin_handle(), id, &c_text).expect(text)
    }

    /// What the host would show for a parameter now.
    pub fn text(&mut self, name: &str) -> String {
        let id = self.id(name);
        let value = self.extension::<PluginParams>().get_value(&self.instance.plugin_handle(), id);
        self.value_to_text(id, value.unwrap())
    }

    /// Takes effect at once while inactive, and with the next block while active.
    pub fn set(&mut self, name: &str, text: &str) {
        let id = self.id(name);
        let value = self.text_to_value(id, text);
        self.automate(0, id, value);
        let params: PluginParams = self.extension();
        if let Some(mut plugin) = self.instance.inactive_plugin_handle() {
            params.flush(&mut plugin, &self.events.as_input(), &mut OutputEvents::void());
            self.events.clear();
        }
    }

    /// Sends the waiting events to an active plugin with no block, as a host does while it sleeps.
    pub fn flush(&mut self) {
        let params: PluginParams = self.extension();
        let mut plugin = self.processor.as_mut().unwrap().plugin_handle();
        params.flush_active(&mut plugin, &self.events.as_input(), &mut OutputEvents::void());
        self.events.clear();
    }

    pub fn automate(&mut self, time: usize, id: ClapId, value: f64) {
        self.events.push(&ParamValueEvent::new(time as u32, id, Pckn::match_all(), value));
    }

    pub fn modulate(&mut self, time: usize, id: ClapId, amount: f64) {
        self.events.push(&ParamModEvent::new(time as u32, id, Pckn::match_all(), amount));
    }

    pub fn send_transport(&mut self, time: usize, transport: TransportEvent) {
        let header = EventHeader::new_core(time as u32, EventFlags::empty());
        self.events.push(&TransportEvent { header, ..transport });
    }

    pub fn save(&mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.extension::<PluginState>().save(&self.instance.plugin_handle(), &mut bytes).unwrap();
        bytes
    }

    pub fn load(&mut self, mut bytes: &[u8]) -> bool {
        self.extension::<PluginState>().load(&self.instance.plugin_handle(), &mut bytes).is_ok()
    }

    /// One call, with channel pointers exactly as given. A bus with none gets a null array.
    pub fn process_raw(
        &mut self,
        input: &mut [*mut f32],
        outputs: &mut [Vec<*mut f32>],
        frames: usize,
    ) {
        let buffer = |pointers: &mut [*mut f32]| clap_audio_buffer {
            data32: if pointers.is_empty() { null_mut() } else { pointers.as_mut_ptr() },
            data64: null_mut(),
            channel_count: pointers.len() as u32,
            latency: 0,
            constant_mask: 0,
        };
        let inputs = [buffer(input)];
        let mut outputs: Vec<_> = outputs.iter_mut().map(|bus| buffer(bus)).collect();
        // SAFETY: each pointer is null or holds `frames` samples.
        let (inputs, mut outputs) = unsafe {
            (
                InputAudioBuffers::from_raw_buffers(&inputs, frames as u32),
                OutputAudioBuffers::from_raw_buffers(&mut outputs, frames as u32),
            )
        };
        let transport = self
            .playhead
            .map(|position| playing_at(position as f64 / self.sample_rate))
            .or(self.transport);
        // It has room, since the plugin may not allocate while it sends.
        let mut sent = EventBuffer::with_capacity(1024);
        let (events, processor) = (self.events.as_input(), self.processor.as_mut().unwrap());
        self.status = processor
            .process(
                &inputs,
                &mut outputs,
                &events,
                &mut sent.as_output(),
                None,
                transport.as_ref(),
            )
            .unwrap();
        self.events.clear();
        self.sent.extend(
            sent.iter().map(|event| (self.processed + event.header().time() as usize, read(event))),
        );
        self.processed += frames;
        self.playhead = self.playhead.map(|position| position + frames);
    }

    /// The first `buses` outputs, processed in blocks whose sizes `block` chooses.
    pub fn render_buses(
        &mut self,
        input: &Audio,
        buses: usize,
        mut block: impl FnMut() -> usize,
    ) -> Vec<Audio> {
        let mut input = input.clone();
        let len = input[0].len();
        let mut outputs = vec![vec![vec![f32::NAN; len]; input.len()]; buses];
        let mut start = 0;
        loop {
            let frames = block().min(len - start);
            let pointers = |bus: &mut Audio| -> Vec<_> {
                bus.iter_mut().map(|channel| channel[start..].as_mut_ptr()).collect()
            };
            let mut buses: Vec<_> = outputs.iter_mut().map(pointers).collect();
            self.process_raw(&mut pointers(&mut input), &mut buses, frames);
            start += frames;
            if start == len {
                return outputs;
            }
        }
    }

    pub fn render(&mut self, input: &Audio) -> Audio {
        self.render_buses(input, 1, || 512).remove(0)
    }
}

/// CLAP's state is the JSON after its length.
pub fn framed(json: &str) -> Vec<u8> {
    [&(json.len() as u64).to_le_bytes(), json.as_bytes()].concat()
}

pub fn playing_at(seconds: f64) -> TransportEvent {
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags: TransportFlags::IS_PLAYING | TransportFlags::HAS_SECONDS_TIMELINE,
        song_pos_seconds: SecondsTime::from_float(seconds),
        // SAFETY: the rest is plain numbers.
        ..unsafe { std::mem::zeroed() }
    }
}

fn read(event: &UnknownEvent) -> Sent {
    let key = |note: Pckn| (note.raw_channel() as u8, note.raw_key() as u8);
    match event.as_core_event() {
        Some(CoreEventSpace::NoteOn(note)) => {
            Sent::on(key(note.pckn()).0, key(note.pckn()).1, note.velocity())
        }
        Some(CoreEventSpace::NoteOff(note)) => Sent::Off(key(note.pckn()).0, key(note.pckn()).1),
        Some(CoreEventSpace::Midi(midi)) if midi.data()[0] == 0xe0 => {
            Sent::Bend(u16::from(midi.data()[1]) | u16::from(midi.data()[2]) << 7)
        }
        other => panic!("{other:?}"),
    }
}

impl Drop for Clap {
    fn drop(&mut self) {
        self.deactivate();
    }
}
