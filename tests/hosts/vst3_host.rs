//! A VST3 host with no manners: it passes whatever buses a test gives it.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::LazyLock;

use libloading::Library;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{ComPtr, Interface};

// SAFETY: the library is the one under test.
static LIBRARY: LazyLock<Library> =
    LazyLock::new(|| unsafe { Library::new(crate::library("vst3")) }.unwrap());

pub struct Vst3 {
    pub class: PClassInfo,
    pub component: ComPtr<IComponent>,
    pub processor: ComPtr<IAudioProcessor>,
}

impl Vst3 {
    pub fn new(index: i32) -> Self {
        // SAFETY: these are the calls that VST3 prescribes, with valid pointers.
        unsafe {
            let get =
                LIBRARY.get::<extern "system" fn() -> *mut IPluginFactory>(b"GetPluginFactory");
            let factory = ComPtr::from_raw(get.unwrap()()).unwrap();
            let mut class: PClassInfo = std::mem::zeroed();
            assert_eq!(factory.getClassInfo(index, &mut class), kResultOk);
            let mut object: *mut c_void = null_mut();
            factory.createInstance(
                class.cid.as_ptr(),
                IComponent::IID.as_ptr().cast(),
                &mut object,
            );
            let component = ComPtr::<IComponent>::from_raw(object.cast()).unwrap();
            component.initialize(null_mut());
            Self { class, processor: component.cast().unwrap(), component }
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
        // SAFETY: as in `new`.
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

    /// One call, with channel pointers exactly as given. A bus with none gets a null array.
    pub fn process_raw(
        &self,
        input: &mut [*mut f32],
        outputs: &mut [Vec<*mut f32>],
        frames: usize,
    ) {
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
        let mut input = buffer(input);
        let mut outputs: Vec<_> = outputs.iter_mut().map(|bus| buffer(bus)).collect();
        // SAFETY: each pointer is null or holds `frames` samples.
        let result = unsafe {
            self.processor.process(&mut ProcessData {
                numSamples: frames as i32,
                numInputs: 1,
                inputs: &mut input,
                numOutputs: outputs.len() as i32,
                outputs: outputs.as_mut_ptr(),
                ..std::mem::zeroed()
            })
        };
        assert_eq!(result, kResultOk);
    }
}
