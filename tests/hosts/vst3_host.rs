//! A VST3 host with no manners: it passes whatever buses a test gives it.

use std::ffi::c_void;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::ptr::null_mut;
use std::sync::{LazyLock, Mutex};

use libloading::Library;
use trisect_hosts::{Call, Host, instantiate};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComWrapper};

use crate::notes::Sent;

// SAFETY: the library is the one under test.
static LIBRARY: LazyLock<Library> =
    LazyLock::new(|| unsafe { Library::new(crate::library("vst3")) }.unwrap());

pub struct Vst3 {
    pub class: PClassInfo2,
    pub component: ComPtr<IComponent>,
    pub processor: ComPtr<IAudioProcessor>,
    pub host: ComWrapper<Host>,
    /// These go with each call to `process`.
    pub context: Option<ProcessContext>,
    pub change: Option<(ParamID, ParamValue)>,
}

impl Vst3 {
    pub fn new(index: i32) -> Self {
        let host = Host::new();
        let (class, component) = instantiate(&LIBRARY, index, &host).unwrap();
        Self {
            class,
            processor: component.cast().unwrap(),
            component,
            host,
            context: None,
            change: None,
        }
    }

    /// Asks for these output buses, with the input like the first, and starts processing if the
    /// plugin agrees.
    pub fn start(&self, rate: f32, outputs: &[SpeakerArrangement]) -> bool {
        let mut outputs = outputs.to_vec();
        let mut setup = ProcessSetup {
            processMode: 0,
            symbolicSampleSize: 0,
            maxSamplesPerBlock: crate::clap_host::MAX_BLOCK as i32,
            sampleRate: rate.into(),
        };
        // SAFETY: these are the calls that VST3 prescribes, with valid pointers.
        unsafe {
            self.processor.setProcessing(0);
            self.component.setActive(0);
            let (buses, count) = (outputs.as_mut_ptr(), outputs.len() as i32);
            self.processor.setBusArrangements(buses, 1, buses, count) == kResultOk
                && self.processor.setupProcessing(&mut setup) == kResultOk
                && self.component.setActive(1) == kResultOk
                && self.processor.setProcessing(1) == kResultOk
        }
    }

    /// Loads a state, and returns the calls that it led to.
    pub fn load(&self, state: &str) -> Vec<(Call, bool)> {
        let stream = ComWrapper::new(Stream(Mutex::new(Cursor::new(state.into()))));
        self.host.idle();
        // SAFETY: the stream outlives the call.
        unsafe { self.component.setState(stream.as_com_ref().unwrap().as_ptr()) };
        self.host.idle()
    }

    /// One call, with channel pointers exactly as given. A bus with none gets a null array.
    /// Returns what the note port sent.
    pub fn process_raw(
        &self,
        input: &mut [*mut f32],
        outputs: &mut [Vec<*mut f32>],
        frames: usize,
    ) -> Vec<(usize, Sent)> {
        let events = ComWrapper::new(Events(Mutex::new(Vec::with_capacity(1024))));
        let buffer = |pointers: &mut [*mut f32]| AudioBusBuffers {
            numChannels: pointers.len() as i32,
            silenceFlags: 0,
            __field0: AudioBusBuffers__type0 {
                channelBuffers32: if pointers.is_empty() {
                    null_mut()
                } else {
                    pointers.as_mut_ptr()
                },
            },
        };
        let (mut input, mut context) = (buffer(input), self.context);
        let queue = self.change.map(|(id, value)| ComWrapper::new(Queue(id, value)));
        let changes = ComWrapper::new(Changes(queue));
        let mut outputs: Vec<_> = outputs.iter_mut().map(|bus| buffer(bus)).collect();
        // SAFETY: each pointer is null or holds `frames` samples.
        let result = unsafe {
            self.processor.process(&mut ProcessData {
                numSamples: frames as i32,
                numInputs: 1,
                inputs: &mut input,
                numOutputs: outputs.len() as i32,
                outputs: outputs.as_mut_ptr(),
                outputEvents: events.as_com_ref().unwrap().as_ptr(),
                inputParameterChanges: changes.as_com_ref().unwrap().as_ptr(),
                processContext: context.as_mut().map_or(null_mut(), std::ptr::from_mut),
                ..std::mem::zeroed()
            })
        };
        assert_eq!(result, kResultOk);
        events.0.lock().unwrap().clone()
    }
}

/// A block's changes of parameters: one, or none.
struct Changes(Option<ComWrapper<Queue>>);

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> int32 {
        self.0.is_some().into()
    }

    unsafe fn getParameterData(&self, _: int32) -> *mut IParamValueQueue {
        self.0.as_ref().unwrap().as_com_ref().unwrap().as_ptr()
    }

    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut int32) -> *mut IParamValueQueue {
        null_mut()
    }
}

/// A new value at the block's start.
struct Queue(ParamID, ParamValue);

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.0
    }

    unsafe fn getPointCount(&self) -> int32 {
        1
    }

    unsafe fn getPoint(&self, _: int32, offset: *mut int32, value: *mut ParamValue) -> tresult {
        // SAFETY: the plugin passes places for the answers.
        unsafe { (*offset, *value) = (0, self.1) };
        kResultOk
    }

    unsafe fn addPoint(&self, _: int32, _: ParamValue, _: *mut int32) -> tresult {
        kNotImplemented
    }
}

/// Takes a block's notes.
struct Events(Mutex<Vec<(usize, Sent)>>);

impl Class for Events {
    type Interfaces = (IEventList,);
}

impl IEventListTrait for Events {
    unsafe fn getEventCount(&self) -> int32 {
        0
    }

    unsafe fn getEvent(&self, _: int32, _: *mut Event) -> tresult {
        kNotImplemented
    }

    unsafe fn addEvent(&self, event: *mut Event) -> tresult {
        // SAFETY: the plugin passes an event, whose type says which of the union's fields it has.
        unsafe {
            let Event { sampleOffset, r#type, __field0: own, .. } = *event;
            let sent = match r#type {
                0 => Sent::on(
                    own.noteOn.channel as u8,
                    own.noteOn.pitch as u8,
                    own.noteOn.velocity.into(),
                ),
                1 => Sent::Off(own.noteOff.channel as u8, own.noteOff.pitch as u8),
                _ => Sent::Bend(own.midiCCOut.value as u16 | (own.midiCCOut.value2 as u16) << 7),
            };
            self.0.lock().unwrap().push((sampleOffset as usize, sent));
        }
        kResultOk
    }
}

/// Bytes to be read.
struct Stream(Mutex<Cursor<Vec<u8>>>);

impl Class for Stream {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, len: int32, done: *mut int32) -> tresult {
        // SAFETY: the plugin passes room for `len` bytes and for the count.
        unsafe {
            let buffer = std::slice::from_raw_parts_mut(buffer.cast(), len as usize);
            *done = self.0.lock().unwrap().read(buffer).unwrap() as i32;
        }
        kResultOk
    }

    unsafe fn write(&self, _: *mut c_void, _: int32, _: *mut int32) -> tresult {
        kNotImplemented
    }

    unsafe fn seek(&self, offset: int64, mode: int32, place: *mut int64) -> tresult {
        let ways =
            [SeekFrom::Start(offset as u64), SeekFrom::Current(offset), SeekFrom::End(offset)];
        let now = self.0.lock().unwrap().seek(ways[mode as usize]).unwrap();
        // SAFETY: it is null or a place for the answer.
        if let Some(place) = unsafe { place.as_mut() } {
            *place = now as i64;
        }
        kResultOk
    }

    unsafe fn tell(&self, place: *mut int64) -> tresult {
        // SAFETY: as in `seek`.
        unsafe { self.seek(0, 1, place) }
    }
}
