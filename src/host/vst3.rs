//! The guard around a VST3 plugin instance. Calls that need no fix are forwarded unchanged.
//!
//! Every method is called by the host under VST3's rules: pointers are null or valid for the call.

#![allow(non_snake_case, reason = "VST3 fixes these names")]

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, Mutex};

use atomic_float::AtomicF64;
use atomic_refcell::AtomicRefCell;
use nice_plug::prelude::Vst3Plugin;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::IRunLoop;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::SpeakerArr::{kEmpty, kStereo};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef};
use trisect_engine::tail_samples;

use super::buses::{HostBus, Lender, MAX_OUTPUTS};
use super::creation::Link;
use super::positions::from_vst3;
use super::vst3_edits::Edits;
use super::vst3_handler::Handler;
use crate::settings::lock;

const AUDIO: MediaType = MediaTypes_::kAudio as MediaType;
const OUTPUT: BusDirection = BusDirections_::kOutput as BusDirection;

pub struct Guard<P: Vst3Plugin> {
    inner: Wrapper<P>,
    link: Arc<Link>,
    edits: Arc<Edits>,
    lender: AtomicRefCell<Lender>,
    /// A Linux host's run loop, from the factory's context or the one given to `initialize`.
    run_loop: Mutex<Option<ComPtr<IRunLoop>>>,
    handler: Mutex<Option<Handler>>,
    max_frames: AtomicU32,
    sample_rate: AtomicF64,
    /// The output buses that the host keeps in stereo although the track is mono.
    widened: [AtomicBool; MAX_OUTPUTS],
}

impl<P: Vst3Plugin> Class for Guard<P> {
    type Interfaces =
        (IComponent, IEditController, IAudioProcessor, IProcessContextRequirements, IUnitInfo);
}

impl<P: Vst3Plugin> Guard<P> {
    pub fn new(link: Arc<Link>, run_loop: Option<ComPtr<IRunLoop>>) -> Self {
        let inner = Wrapper::default();
        // SAFETY: each index is in range, and `info` is plain data for the wrapper to fill.
        let ids = unsafe {
            (0..inner.getParameterCount()).map(|index| {
                let mut info: ParameterInfo = std::mem::zeroed();
                inner.getParameterInfo(index, &mut info);
                info.id
            })
        };
        Self {
            edits: Arc::new(Edits::new(ids)),
            inner,
            link,
            lender: AtomicRefCell::default(),
            run_loop: Mutex::new(run_loop),
            handler: Mutex::default(),
            max_frames: AtomicU32::new(0),
            sample_rate: AtomicF64::default(),
            widened: Default::default(),
        }
    }

    /// Tells `edits` which values a call to `process` has set, and the duration of its audio.
    ///
    /// # Safety
    /// The call's changes are null or valid.
    unsafe fn note_changes(&self, call: &ProcessData) {
        self.edits.played(f64::from(call.numSamples) / self.sample_rate.load(Relaxed));
        // SAFETY: passed on from the caller.
        unsafe {
            let Some(changes) = ComRef::from_raw(call.inputParameterChanges) else { return };
            let queues = (0..changes.getParameterCount())
                .filter_map(|index| ComRef::from_raw(changes.getParameterData(index)));
            for queue in queues {
                for point in 0..queue.getPointCount() {
                    let mut value = f64::NAN;
                    queue.getPoint(point, &mut 0, &mut value);
                    self.edits.applied(queue.getParameterId(), value);
                }
            }
        }
    }

    fn is_widened(&self, direction: BusDirection, index: int32) -> bool {
        direction == OUTPUT && self.widened.get(index as usize).is_some_and(|bus| bus.load(Relaxed))
    }

    fn outputs() -> usize {
        1 + P::AUDIO_IO_LAYOUTS[0].aux_output_ports.len()
    }
}

macro_rules! forward {
    ($interface:ident: $($method:ident($($name:ident: $type:ty),*) -> $result:ty;)*) => {$(
        unsafe fn $method(&self, $($name: $type),*) -> $result {
            // SAFETY: the host's call, unchanged.
            unsafe { $interface::$method(&self.inner, $($name),*) }
        }
    )*};
}

impl<P: Vst3Plugin> IPluginBaseTrait for Guard<P> {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the host's call, unchanged.
        unsafe {
            if let Some(run_loop) = run_loop_of(context) {
                *lock(&self.run_loop) = Some(run_loop);
            }
            self.inner.initialize(context)
        }
    }

    unsafe fn terminate(&self) -> tresult {
        // The host's objects need not outlive this call.
        (*lock(&self.handler), *lock(&self.run_loop)) = (None, None);
        // SAFETY: the host's call, unchanged.
        unsafe { self.inner.terminate() }
    }
}

impl<P: Vst3Plugin> IProcessContextRequirementsTrait for Guard<P> {
    forward! { IProcessContextRequirementsTrait: getProcessContextRequirements() -> uint32; }
}

/// The units are the groups of parameters.
impl<P: Vst3Plugin> IUnitInfoTrait for Guard<P> {
    forward! { IUnitInfoTrait:
        getUnitCount() -> int32;
        getUnitInfo(index: int32, info: *mut UnitInfo) -> tresult;
        getSelectedUnit() -> UnitID;
        selectUnit(id: UnitID) -> tresult;
        getUnitByBus(
            media: MediaType, direction: BusDirection, bus: int32, channel: int32, id: *mut UnitID
        ) -> tresult;
        getProgramListCount() -> int32;
        getProgramListInfo(index: int32, info: *mut ProgramListInfo) -> tresult;
        getProgramName(list: ProgramListID, index: int32, name: *mut String128) -> tresult;
        getProgramInfo(
            list: ProgramListID, index: int32, key: Vst::CString, value: *mut String128
        ) -> tresult;
        hasProgramPitchNames(list: ProgramListID, index: int32) -> tresult;
        getProgramPitchName(
            list: ProgramListID, index: int32, pitch: int16, name: *mut String128
        ) -> tresult;
        setUnitProgramData(list_or_unit: int32, index: int32, data: *mut IBStream) -> tresult;
    }
}

impl<P: Vst3Plugin> IComponentTrait for Guard<P> {
    forward! { IComponentTrait:
        getControllerClassId(class: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getBusCount(media: MediaType, direction: BusDirection) -> int32;
        getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo) -> tresult;
        activateBus(media: MediaType, direction: BusDirection, index: int32, on: TBool) -> tresult;
        getState(state: *mut IBStream) -> tresult;
    }

    /// Also tells the host to read the values again, which the wrapper does not.
    unsafe fn setState(&self, state: *mut IBStream) -> tresult {
        let handler = lock(&self.handler).as_ref().map(|kept| kept.handler.clone());
        // SAFETY: the host's call, unchanged, and a counted reference to its handler.
        unsafe {
            let result = IComponentTrait::setState(&self.inner, state);
            if result == kResultOk {
                self.edits.forget_all();
                handler
                    .inspect(|host| _ = host.restartComponent(RestartFlags_::kParamValuesChanged));
            }
            result
        }
    }

    unsafe fn getBusInfo(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: int32,
        info: *mut BusInfo,
    ) -> tresult {
        // SAFETY: the inner call succeeds only if it could write `info`.
        unsafe {
            // For a bus that does not exist, it would half fill `info` before it failed.
            if !(0..self.inner.getBusCount(media, direction)).contains(&index) {
                return kInvalidArgument;
            }
            let result = self.inner.getBusInfo(media, direction, index, info);
            if result == kResultOk && media == AUDIO && self.is_widened(direction, index) {
                (*info).channelCount = 2;
            }
            result
        }
    }

    unsafe fn setActive(&self, on: TBool) -> tresult {
        if on != 0 {
            let Ok(mut lender) = self.lender.try_borrow_mut() else { return kResultFalse };
            let mut main = kEmpty;
            // SAFETY: `main` is a place for the answer.
            unsafe { self.inner.getBusArrangement(OUTPUT, 0, &mut main) };
            let max_frames = self.max_frames.load(Relaxed) as usize;
            *lender = Lender::new(main.count_ones() as usize, Self::outputs(), max_frames);
        }
        // SAFETY: the host's call, unchanged.
        unsafe { self.inner.setActive(on) }
    }
}

impl<P: Vst3Plugin> IEditControllerTrait for Guard<P> {
    forward! { IEditControllerTrait:
        setComponentState(state: *mut IBStream) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
        getParameterCount() -> int32;
        getParamStringByValue(id: ParamID, value: ParamValue, text: *mut String128) -> tresult;
        getParamValueByString(id: ParamID, text: *mut TChar, value: *mut ParamValue) -> tresult;
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
        createView(name: FIDString) -> *mut IPlugView;
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        // SAFETY: the host's call, unchanged.
        self.edits.pending(id).unwrap_or_else(|| unsafe { self.inner.getParamNormalized(id) })
    }

    unsafe fn setParamNormalized(&self, id: ParamID, value: ParamValue) -> tresult {
        self.edits.remember(id, value);
        // SAFETY: the host's call, unchanged.
        unsafe { self.inner.setParamNormalized(id, value) }
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the host's call, unchanged. `to_com_ptr` counts the reference that is kept.
        unsafe {
            let host = ComRef::from_raw(handler).map(|handler| handler.to_com_ptr());
            let mut kept = lock(&self.handler);
            *kept = host
                .map(|host| Handler::new(host, lock(&self.run_loop).clone(), self.edits.clone()));
            self.inner
                .setComponentHandler(kept.as_ref().map_or(handler, |kept| kept.handler.as_ptr()))
        }
    }

    unsafe fn getParameterInfo(&self, index: int32, info: *mut ParameterInfo) -> tresult {
        // SAFETY: the host's call, less the index one past the end, on which the wrapper panics.
        unsafe {
            let is_past_the_end = index >= self.inner.getParameterCount();
            if is_past_the_end {
                kInvalidArgument
            } else {
                self.inner.getParameterInfo(index, info)
            }
        }
    }
}

impl<P: Vst3Plugin> IAudioProcessorTrait for Guard<P> {
    forward! { IAudioProcessorTrait:
        canProcessSampleSize(size: int32) -> tresult;
        getLatencySamples() -> uint32;
    }

    /// Once processing stops, no `process` call delivers pending edits, so they are applied here.
    unsafe fn setProcessing(&self, on: TBool) -> tresult {
        // SAFETY: the host's call, unchanged, and values that it or the window asked for.
        unsafe {
            let result = self.inner.setProcessing(on);
            self.edits
                .set_deferred(on != 0, |id, value| _ = self.inner.setParamNormalized(id, value));
            result
        }
    }

    /// The main bus sets the channel count. A stem bus may match it, be stereo, or be left out.
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: int32,
        outputs: *mut SpeakerArrangement,
        output_count: int32,
    ) -> tresult {
        let count = output_count as usize;
        if outputs.is_null() || !(1..=Self::outputs()).contains(&count) {
            return kResultFalse;
        }
        // SAFETY: the host passes as many arrangements as it counts.
        let asked = unsafe { std::slice::from_raw_parts(outputs, count) };
        let mut complete = [asked[0]; MAX_OUTPUTS];
        // SAFETY: `complete` is at least as long as the count that goes with it.
        let result = unsafe {
            let count = Self::outputs() as int32;
            self.inner.setBusArrangements(inputs, input_count, complete.as_mut_ptr(), count)
        };
        if result != kResultOk {
            return result;
        }
        for (index, widened) in self.widened.iter().enumerate() {
            widened
                .store(asked[0].count_ones() == 1 && asked.get(index) == Some(&kStereo), Relaxed);
        }
        let is_met = |&bus: &u64| {
            [kEmpty, kStereo].contains(&bus) || bus.count_ones() == asked[0].count_ones()
        };
        if asked.iter().all(is_met) { kResultOk } else { kResultFalse }
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: int32,
        arrangement: *mut SpeakerArrangement,
    ) -> tresult {
        // SAFETY: the inner call succeeds only if it could write `arrangement`.
        unsafe {
            let result = self.inner.getBusArrangement(direction, index, arrangement);
            if result == kResultOk && self.is_widened(direction, index) {
                *arrangement = kStereo;
            }
            result
        }
    }

    /// Refuses what `setActive` would fail on. The last setup then still holds.
    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the host's call, unchanged.
        unsafe {
            let Some(asked) = setup.as_ref() else { return kInvalidArgument };
            let is_possible = trisect_dsp::format::SAMPLE_RATES
                .contains(&(asked.sampleRate as f32))
                && self.inner.canProcessSampleSize(asked.symbolicSampleSize) == kResultOk
                && asked.maxSamplesPerBlock >= 0;
            if !is_possible {
                return kResultFalse;
            }
            self.max_frames.store(asked.maxSamplesPerBlock as u32, Relaxed);
            self.sample_rate.store(asked.sampleRate, Relaxed);
            self.inner.setupProcessing(setup)
        }
    }

    unsafe fn getTailSamples(&self) -> uint32 {
        tail_samples(self.sample_rate.load(Relaxed) as f32)
    }

    unsafe fn process(&self, call: *mut ProcessData) -> tresult {
        // SAFETY: the host's buffers are as it describes them, and the completed buffers outlive
        // the inner call.
        unsafe {
            let (Some(call), Ok(mut lender)) = (call.as_ref(), self.lender.try_borrow_mut()) else {
                return kResultFalse;
            };
            let is_single = call.symbolicSampleSize == SymbolicSampleSizes_::kSample32 as int32;
            if lender.outputs == 0 || call.numSamples < 0 || (call.numSamples > 0 && !is_single) {
                return kResultFalse;
            }
            // A call with no outputs only delivers parameter changes.
            if call.numSamples == 0 || call.numOutputs <= 0 {
                let result = self.inner.process(&mut ProcessData { numOutputs: 0, ..*call });
                self.note_changes(call);
                return result;
            }
            let frames = call.numSamples as usize;
            let input = host_bus(call.inputs, call.numInputs, 0);
            let buses = std::array::from_fn(|bus| host_bus(call.outputs, call.numOutputs, bus));
            let Some(mut completed) = lender.complete(input, &buses, frames) else {
                return kResultFalse;
            };
            let buffer = |pointers: &mut [*mut f32; 2]| AudioBusBuffers {
                numChannels: lender.channels as int32,
                silenceFlags: 0,
                __field0: AudioBusBuffers__type0 { channelBuffers32: pointers.as_mut_ptr() },
            };
            let mut input = buffer(&mut completed.input);
            let mut outputs = completed.outputs.each_mut().map(buffer);
            if let Ok(mut positions) = self.link.positions.try_borrow_mut() {
                let (context, rate) =
                    (call.processContext.as_ref(), self.sample_rate.load(Relaxed));
                positions.fill([(0, context.and_then(|context| from_vst3(context, rate)))]);
            }
            let result = self.inner.process(&mut ProcessData {
                inputs: &mut input,
                numInputs: 1,
                outputs: outputs.as_mut_ptr(),
                numOutputs: lender.outputs as int32,
                ..*call
            });
            self.note_changes(call);
            lender.spread(&completed, &buses, frames);
            for (index, _) in buses.iter().enumerate().filter(|(_, bus)| bus.channels > 0) {
                (*call.outputs.add(index)).silenceFlags = 0;
            }
            result
        }
    }
}

/// # Safety
/// `context` is null or a live object.
pub unsafe fn run_loop_of(context: *mut FUnknown) -> Option<ComPtr<IRunLoop>> {
    // SAFETY: passed on from the caller.
    unsafe { ComRef::from_raw(context) }.filter(|_| cfg!(target_os = "linux"))?.cast()
}

/// # Safety
/// `buffers` is null or points to `count` buffers of 32-bit samples.
unsafe fn host_bus(buffers: *const AudioBusBuffers, count: int32, index: usize) -> HostBus {
    if buffers.is_null() || index as int32 >= count {
        return HostBus::MISSING;
    }
    // SAFETY: the index is inside the array.
    unsafe {
        let buffer = &*buffers.add(index);
        HostBus {
            pointers: buffer.__field0.channelBuffers32,
            channels: buffer.numChannels.max(0) as usize,
        }
    }
}
