//! A VST3 host's own objects, for the tests. It notes what the plugin tells it, and on which thread.

#![allow(unsafe_code, non_snake_case, reason = "VST3 is a C interface, and fixes these names")]

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread::{self, ThreadId};

use libloading::Library;
use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper, Interface};

/// Something that the plugin told the host.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "they are named for the host's methods")]
pub enum Call {
    BeginEdit,
    PerformEdit(f64),
    EndEdit,
    Restart(i32),
    Resize(i32, i32),
}

/// The handler, frame and run loop of one instance.
pub struct Host {
    /// The parameter that the window last set.
    pub edited: AtomicU32,
    ui_thread: ThreadId,
    /// Each with whether it came on the UI thread.
    calls: Mutex<Vec<(Call, bool)>>,
    files: Mutex<Vec<(ComPtr<IEventHandler>, FileDescriptor)>>,
    timers: Mutex<Vec<ComPtr<ITimerHandler>>>,
}

impl Class for Host {
    type Interfaces = (IComponentHandler, IPlugFrame, IRunLoop);
}

impl Host {
    /// The caller's thread becomes its UI thread.
    pub fn new() -> ComWrapper<Self> {
        let (edited, calls, files, timers) = Default::default();
        ComWrapper::new(Self { edited, ui_thread: thread::current().id(), calls, files, timers })
    }

    /// Runs the run loop once. Returns the calls since the last time.
    pub fn idle(&self) -> Vec<(Call, bool)> {
        let (files, timers) =
            (self.files.lock().unwrap().clone(), self.timers.lock().unwrap().clone());
        // SAFETY: the handlers are counted. Their files do not block, so they may be called early.
        unsafe {
            files.iter().for_each(|(handler, file)| handler.onFDIsSet(*file));
            timers.iter().for_each(|timer| timer.onTimer());
        }
        std::mem::take(&mut self.calls.lock().unwrap())
    }

    fn note(&self, call: Call) -> tresult {
        self.calls.lock().unwrap().push((call, thread::current().id() == self.ui_thread));
        kResultOk
    }
}

/// An initialised instance of a class, with `host` as its handler. `None` if the plugin refuses.
pub fn instantiate(
    library: &Library,
    index: i32,
    host: &ComWrapper<Host>,
) -> Option<(PClassInfo2, ComPtr<IComponent>)> {
    // SAFETY: these are the calls that VST3 prescribes, with valid pointers.
    unsafe {
        let get = library.get::<extern "system" fn() -> *mut IPluginFactory>(b"GetPluginFactory");
        let factory = ComPtr::from_raw(get.unwrap()()).unwrap();
        let mut class: PClassInfo2 = std::mem::zeroed();
        assert_eq!(factory.cast::<IPluginFactory2>()?.getClassInfo2(index, &mut class), kResultOk);
        let mut object: *mut c_void = null_mut();
        factory.createInstance(class.cid.as_ptr(), IComponent::IID.as_ptr().cast(), &mut object);
        let component = ComPtr::<IComponent>::from_raw(object.cast())?;
        component.initialize(host.as_com_ref::<FUnknown>()?.as_ptr());
        component.cast::<IEditController>()?.setComponentHandler(host.as_com_ref()?.as_ptr());
        Some((class, component))
    }
}

impl IComponentHandlerTrait for Host {
    unsafe fn beginEdit(&self, _: ParamID) -> tresult {
        self.note(Call::BeginEdit)
    }

    unsafe fn performEdit(&self, id: ParamID, value: ParamValue) -> tresult {
        self.edited.store(id, Relaxed);
        self.note(Call::PerformEdit(value))
    }

    unsafe fn endEdit(&self, _: ParamID) -> tresult {
        self.note(Call::EndEdit)
    }

    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        self.note(Call::Restart(flags))
    }
}

impl IPlugFrameTrait for Host {
    unsafe fn resizeView(&self, view: *mut IPlugView, size: *mut ViewRect) -> tresult {
        // SAFETY: the plugin passes its view and a size.
        unsafe {
            self.note(Call::Resize((*size).right - (*size).left, (*size).bottom - (*size).top));
            ComRef::from_raw(view).unwrap().onSize(size)
        }
    }
}

impl IRunLoopTrait for Host {
    unsafe fn registerEventHandler(
        &self,
        handler: *mut IEventHandler,
        file: FileDescriptor,
    ) -> tresult {
        // SAFETY: the plugin passes a live handler.
        let handler = unsafe { ComRef::from_raw(handler) }.unwrap().to_com_ptr();
        self.files.lock().unwrap().push((handler, file));
        kResultOk
    }

    unsafe fn unregisterEventHandler(&self, handler: *mut IEventHandler) -> tresult {
        self.files.lock().unwrap().retain(|(kept, _)| kept.as_ptr() != handler);
        kResultOk
    }

    unsafe fn registerTimer(&self, timer: *mut ITimerHandler, _: TimerInterval) -> tresult {
        // SAFETY: the plugin passes a live timer.
        self.timers.lock().unwrap().push(unsafe { ComRef::from_raw(timer) }.unwrap().to_com_ptr());
        kResultOk
    }

    unsafe fn unregisterTimer(&self, timer: *mut ITimerHandler) -> tresult {
        self.timers.lock().unwrap().retain(|kept| kept.as_ptr() != timer);
        kResultOk
    }
}
