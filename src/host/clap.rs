//! The CLAP entry point and factory, and the guard around each plugin instance.
//!
//! Every function here is called by the host under CLAP's rules: pointers are valid for the call,
//! and `activate` never overlaps `process`.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, LazyLock};

use atomic_refcell::AtomicRefCell;
use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::entry::clap_plugin_entry;
use clap_sys::events::{clap_input_events, clap_output_events};
use clap_sys::ext::audio_ports::{CLAP_EXT_AUDIO_PORTS, clap_plugin_audio_ports};
use clap_sys::ext::gui::{CLAP_EXT_GUI, clap_host_gui, clap_plugin_gui};
use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency, clap_plugin_latency};
use clap_sys::ext::params::{CLAP_EXT_PARAMS, clap_plugin_params};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_plugin_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::process::{
    CLAP_PROCESS_CONTINUE, CLAP_PROCESS_CONTINUE_IF_NOT_QUIET, CLAP_PROCESS_ERROR,
    CLAP_PROCESS_SLEEP, clap_process, clap_process_status,
};
use clap_sys::stream::clap_istream;
use clap_sys::version::CLAP_VERSION;
use nice_plug::prelude::ClapPlugin;
use nice_plug::wrapper::clap::{PluginDescriptor, Wrapper};
use trisect_engine::tail_samples;

use super::buses::{HostBus, Lender};
use super::clap_events::{InOrder, transport_events};
use super::creation::{self, Link};
use super::plugin::Trisect;
use super::positions::from_clap;

#[unsafe(no_mangle)]
#[allow(non_upper_case_globals)]
static clap_entry: clap_plugin_entry = clap_plugin_entry {
    clap_version: CLAP_VERSION,
    init: Some(init),
    deinit: Some(deinit),
    get_factory: Some(get_factory),
};

static FACTORY: clap_plugin_factory = clap_plugin_factory {
    get_plugin_count: Some(plugin_count),
    get_plugin_descriptor: Some(descriptor),
    create_plugin: Some(create),
};

static DESCRIPTORS: LazyLock<[PluginDescriptor; 3]> = LazyLock::new(|| {
    [
        PluginDescriptor::for_plugin::<Trisect<0>>(),
        PluginDescriptor::for_plugin::<Trisect<1>>(),
        PluginDescriptor::for_plugin::<Trisect<2>>(),
    ]
});

static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };
static LATENCY: clap_plugin_latency = clap_plugin_latency { get: Some(latency) };

extern "C" fn init(_path: *const c_char) -> bool {
    nice_plug::wrapper::setup_logger::<Trisect<0>>();
    true
}

extern "C" fn deinit() {}

/// # Safety
/// `text` is null or a C string.
unsafe fn is(text: *const c_char, expected: &CStr) -> bool {
    // SAFETY: it is not null, so it is a C string.
    !text.is_null() && unsafe { CStr::from_ptr(text) } == expected
}

unsafe extern "C" fn get_factory(id: *const c_char) -> *const c_void {
    // SAFETY: the host passes a C string.
    if unsafe { is(id, CLAP_PLUGIN_FACTORY_ID) } { (&raw const FACTORY).cast() } else { null() }
}

extern "C" fn plugin_count(_: *const clap_plugin_factory) -> u32 {
    DESCRIPTORS.len() as u32
}

extern "C" fn descriptor(
    _: *const clap_plugin_factory,
    index: u32,
) -> *const clap_plugin_descriptor {
    DESCRIPTORS.get(index as usize).map_or(null(), |found| found.clap_plugin_descriptor())
}

unsafe extern "C" fn create(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host passes a C string, and its own struct outlives the plugin.
    unsafe {
        match DESCRIPTORS.iter().position(|descriptor| is(id, descriptor.clap_id())) {
            Some(0) => guarded::<Trisect<0>>(host),
            Some(1) => guarded::<Trisect<1>>(host),
            Some(_) => guarded::<Trisect<2>>(host),
            None => null(),
        }
    }
}

/// What the host's `clap_plugin` pointer points to.
///
/// `outer` is `inner` with four functions replaced. The rest find nice-plug's wrapper through
/// `plugin_data`, which both share, so they work unchanged.
#[repr(C)]
struct Guard {
    outer: clap_plugin,
    inner: clap_plugin,
    host: *const clap_host,
    link: Arc<Link>,
    /// nice-plug's GUI extension, with `create` replaced by a function that always fails.
    refusing_gui: Option<clap_plugin_gui>,
    /// Its extensions that can change Mode while the plugin sleeps, made to ask for the restart.
    state: Option<clap_plugin_state>,
    params: Option<clap_plugin_params>,
    lender: AtomicRefCell<Lender>,
    tail: AtomicU32,
}

/// # Safety
/// `host` outlives the plugin.
unsafe fn guarded<P: ClapPlugin>(host: *const clap_host) -> *const clap_plugin {
    // SAFETY: passed on from the caller.
    let Some((wrapper, link)) = creation::create(|link| (unsafe { Wrapper::<P>::new(host) }, link))
    else {
        return null();
    };
    let inner = *wrapper.clap_plugin.borrow();
    // The wrapper's `destroy` takes this reference back.
    let _ = Arc::into_raw(wrapper);
    let outer = clap_plugin {
        activate: Some(activate),
        process: Some(process),
        get_extension: Some(get_extension),
        destroy: Some(destroy),
        ..inner
    };
    // SAFETY: the wrapper is alive, and each ID goes with its type.
    let (gui, state, params) = unsafe {
        let gui = inner_extension(&inner, CLAP_EXT_GUI);
        (gui, inner_extension(&inner, CLAP_EXT_STATE), inner_extension(&inner, CLAP_EXT_PARAMS))
    };
    let guard = Guard {
        refusing_gui: gui.map(|gui| clap_plugin_gui { create: Some(refuse_window), ..gui }),
        state: state.map(|state| clap_plugin_state { load: Some(load_state), ..state }),
        params: params.map(|params| clap_plugin_params { flush: Some(flush), ..params }),
        outer,
        inner,
        host,
        link,
        lender: AtomicRefCell::default(),
        tail: 0.into(),
    };
    Box::into_raw(Box::new(guard)).cast()
}

/// # Safety
/// The wrapper is alive, and `id` names an extension of type `T`.
unsafe fn inner_extension<T: Copy>(inner: &clap_plugin, id: &CStr) -> Option<T> {
    // SAFETY: passed on from the caller.
    unsafe { inner.get_extension?(inner, id.as_ptr()).cast::<T>().as_ref().copied() }
}

impl Guard {
    fn restart_if_due(&self) {
        if self.link.restart.is_due() {
            // SAFETY: the host outlives the plugin, and takes this request on any thread.
            unsafe { (*self.host).request_restart.inspect(|request| request(self.host)) };
        }
    }
}

unsafe extern "C" fn load_state(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    // SAFETY: `plugin` is a live `Guard`, and the stream is passed on as it came.
    unsafe {
        let guard = &*plugin.cast::<Guard>();
        let state = inner_extension::<clap_plugin_state>(&guard.inner, CLAP_EXT_STATE);
        let is_loaded = state.and_then(|state| state.load).is_some_and(|load| load(plugin, stream));
        guard.restart_if_due();
        is_loaded
    }
}

unsafe extern "C" fn flush(
    plugin: *const clap_plugin,
    events: *const clap_input_events,
    sent: *const clap_output_events,
) {
    // SAFETY: `plugin` is a live `Guard`, and the lists are passed on as they came.
    unsafe {
        let guard = &*plugin.cast::<Guard>();
        let params = inner_extension::<clap_plugin_params>(&guard.inner, CLAP_EXT_PARAMS);
        params.and_then(|params| params.flush).inspect(|flush| flush(plugin, events, sent));
        guard.restart_if_due();
    }
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: `plugin` is the box that `guarded` gave away, and this is the host's last call.
    unsafe {
        let guard = Box::from_raw(plugin.cast::<Guard>().cast_mut());
        guard.inner.destroy.inspect(|destroy| destroy(plugin));
    }
}

unsafe extern "C" fn get_extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: `plugin` is a live `Guard`, whose host outlives it, and `id` a C string.
    unsafe {
        let Guard { inner, host, refusing_gui, state, params, .. } = &*plugin.cast::<Guard>();
        // nice-plug would abort on opening a window in a host that lacks its half of the extension.
        // A scanner may lack it too, and must still learn that there is a window.
        if is(id, CLAP_EXT_GUI) && host_extension::<clap_host_gui>(*host, CLAP_EXT_GUI).is_none() {
            return refusing_gui.as_ref().map_or(null(), |gui| std::ptr::from_ref(gui).cast());
        }
        if let Some(state) = state.as_ref().filter(|_| is(id, CLAP_EXT_STATE)) {
            return std::ptr::from_ref(state).cast();
        }
        if let Some(params) = params.as_ref().filter(|_| is(id, CLAP_EXT_PARAMS)) {
            return std::ptr::from_ref(params).cast();
        }
        if is(id, CLAP_EXT_TAIL) {
            return (&raw const TAIL).cast();
        }
        if is(id, CLAP_EXT_LATENCY) {
            return (&raw const LATENCY).cast();
        }
        inner.get_extension.map_or(null(), |get| get(plugin, id))
    }
}

extern "C" fn refuse_window(_: *const clap_plugin, _api: *const c_char, _floats: bool) -> bool {
    false
}

unsafe extern "C" fn tail(plugin: *const clap_plugin) -> u32 {
    // SAFETY: `plugin` is a live `Guard`.
    unsafe { &*plugin.cast::<Guard>() }.tail.load(Ordering::Relaxed)
}

unsafe extern "C" fn latency(plugin: *const clap_plugin) -> u32 {
    // SAFETY: `plugin` is a live `Guard`.
    unsafe { &*plugin.cast::<Guard>() }.link.latency.load(Ordering::Relaxed)
}

/// # Safety
/// The host is alive, and `id` names an extension of type `T`.
unsafe fn host_extension<'a, T>(host: *const clap_host, id: &CStr) -> Option<&'a T> {
    // SAFETY: passed on from the caller.
    unsafe { (*host).get_extension?(host, id.as_ptr()).cast::<T>().as_ref() }
}

unsafe extern "C" fn activate(plugin: *const clap_plugin, rate: f64, min: u32, max: u32) -> bool {
    // SAFETY: `plugin` is a live `Guard`, and a port's description is plain data.
    unsafe {
        let guard = &*plugin.cast::<Guard>();
        let ports: *const clap_plugin_audio_ports =
            get_extension(plugin, CLAP_EXT_AUDIO_PORTS.as_ptr()).cast();
        let (Some(&clap_plugin_audio_ports { count: Some(count), get: Some(get) }), Ok(mut lender)) =
            (ports.as_ref(), guard.lender.try_borrow_mut())
        else {
            return false;
        };
        let mut main = std::mem::zeroed();
        get(plugin, 0, false, &mut main);
        *lender =
            Lender::new(main.channel_count as usize, count(plugin, false) as usize, max as usize);
        guard.tail.store(tail_samples(rate as f32), Ordering::Relaxed);
        let announced = latency(plugin);
        if !guard.inner.activate.is_some_and(|activate| activate(plugin, rate, min, max)) {
            return false;
        }
        if latency(plugin) != announced {
            let extension = host_extension::<clap_host_latency>(guard.host, CLAP_EXT_LATENCY);
            extension.and_then(|host| host.changed).inspect(|changed| changed(guard.host));
        }
        true
    }
}

/// # Safety
/// `buffers` is null or points to `count` buffers.
unsafe fn host_bus(buffers: *const clap_audio_buffer, count: u32, index: usize) -> HostBus {
    if buffers.is_null() || index >= count as usize {
        return HostBus::MISSING;
    }
    // SAFETY: the index is inside the array.
    let buffer = unsafe { &*buffers.add(index) };
    HostBus { pointers: buffer.data32, channels: buffer.channel_count as usize }
}

unsafe extern "C" fn process(
    plugin: *const clap_plugin,
    call: *const clap_process,
) -> clap_process_status {
    // SAFETY: `plugin` is a live `Guard`, and the host's buffers are as it describes them. The
    // completed buffers outlive the inner call.
    unsafe {
        let guard = &*plugin.cast::<Guard>();
        let (Some(call), Some(inner), Ok(mut lender)) =
            (call.as_ref(), guard.inner.process, guard.lender.try_borrow_mut())
        else {
            return CLAP_PROCESS_ERROR;
        };
        let frames = call.frames_count as usize;
        let input = host_bus(call.audio_inputs, call.audio_inputs_count, 0);
        let buses =
            std::array::from_fn(|bus| host_bus(call.audio_outputs, call.audio_outputs_count, bus));
        let Some(mut completed) =
            lender.complete(input, &buses, frames).filter(|_| lender.outputs > 0)
        else {
            return CLAP_PROCESS_ERROR;
        };
        let buffer = |pointers: &mut [*mut f32; 2]| clap_audio_buffer {
            data32: pointers.as_mut_ptr(),
            data64: null_mut(),
            channel_count: lender.channels as u32,
            latency: 0,
            constant_mask: 0,
        };
        let input = buffer(&mut completed.input);
        let mut outputs = completed.outputs.each_mut().map(buffer);
        let sent = InOrder::new(call.out_events);
        let complete_call = clap_process {
            out_events: sent.as_list(),
            audio_inputs: &input,
            audio_inputs_count: 1,
            audio_outputs: outputs.as_mut_ptr(),
            audio_outputs_count: lender.outputs as u32,
            ..*call
        };
        if let Ok(mut positions) = guard.link.positions.try_borrow_mut() {
            let changes = transport_events(call.in_events);
            let changes = changes.map(|event| (event.header.time as usize, from_clap(event)));
            let first = (0, call.transport.as_ref().and_then(from_clap));
            positions.fill([first].into_iter().chain(changes));
        }
        let status = inner(plugin, &complete_call);
        lender.spread(&completed, &buses, frames);
        for (index, _) in buses.iter().enumerate().filter(|(_, bus)| bus.channels > 0) {
            (*call.audio_outputs.add(index)).constant_mask = 0;
        }
        match status {
            // With no frames, nice-plug has not asked the plugin.
            CLAP_PROCESS_CONTINUE_IF_NOT_QUIET if frames == 0 => CLAP_PROCESS_CONTINUE,
            // The plugin gives this status only when silent, so the host need not check the output.
            CLAP_PROCESS_CONTINUE_IF_NOT_QUIET => CLAP_PROCESS_SLEEP,
            other => other,
        }
    }
}
