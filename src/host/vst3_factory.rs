//! The VST3 module's entry points and its factory of guarded plugins.

#![allow(non_snake_case, reason = "VST3 fixes these names")]

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::Mutex;

use nice_plug::prelude::Vst3Plugin;
use nice_plug::wrapper::vst3::PluginInfo;
use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::IRunLoop;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComWrapper};

use super::creation;
use super::plugin::Trisect;
use super::vst3::{Guard, run_loop_of};
use crate::settings::lock;

/// Each platform has its own names for the functions that open and close a module.
macro_rules! module_entry {
    ($platform:meta, $open:ident($($handle:ty)?), $close:ident) => {
        #[cfg($platform)]
        #[unsafe(no_mangle)]
        extern "system" fn $open($(_: $handle)?) -> bool {
            nice_plug::wrapper::setup_logger::<Trisect<0>>();
            true
        }

        #[cfg($platform)]
        #[unsafe(no_mangle)]
        extern "system" fn $close() -> bool {
            true
        }
    };
}

module_entry!(all(unix, not(target_os = "macos")), ModuleEntry(*mut c_void), ModuleExit);
module_entry!(target_os = "macos", bundleEntry(*mut c_void), bundleExit);
module_entry!(windows, InitDll(), ExitDll);

#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut c_void {
    let classes = [
        PluginInfo::for_plugin::<Trisect<0>>(),
        PluginInfo::for_plugin::<Trisect<1>>(),
        PluginInfo::for_plugin::<Trisect<2>>(),
    ];
    let factory =
        ComWrapper::new(Factory(classes, Mutex::default())).to_com_ptr::<IPluginFactory>();
    factory.map_or(null_mut(), |factory| factory.into_raw().cast())
}

/// The classes, and the run loop of a Linux host.
struct Factory([PluginInfo; 3], Mutex<Option<ComPtr<IRunLoop>>>);

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

impl Factory {
    /// # Safety
    /// `out` is null or can be written.
    unsafe fn describe<T>(&self, index: int32, out: *mut T, make: fn(&PluginInfo) -> T) -> tresult {
        let Some(class) = self.0.get(index as usize).filter(|_| !out.is_null()) else {
            return kInvalidArgument;
        };
        // SAFETY: it is not null.
        unsafe { out.write(make(class)) };
        kResultOk
    }
}

/// # Safety
/// `interface` points to an interface ID, and `out` can be written.
unsafe fn instantiate<P: Vst3Plugin>(
    factory: &Factory,
    interface: FIDString,
    out: *mut *mut c_void,
) -> tresult {
    let run_loop = lock(&factory.1).clone();
    let Some(plugin) = creation::create(|link| ComWrapper::new(Guard::<P>::new(link, run_loop)))
    else {
        return kInternalError;
    };
    let Some(unknown) = plugin.as_com_ref::<FUnknown>() else { return kNoInterface };
    // SAFETY: the object is alive, and a successful query takes a reference for the host.
    unsafe { ((*(*unknown.as_ptr()).vtbl).queryInterface)(unknown.as_ptr(), interface.cast(), out) }
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        // SAFETY: the host passes a struct to fill.
        unsafe { self.describe(0, info, PluginInfo::create_factory_info) }
    }

    unsafe fn countClasses(&self) -> int32 {
        self.0.len() as int32
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        // SAFETY: the host passes a struct to fill.
        unsafe { self.describe(index, info, PluginInfo::create_class_info) }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        out: *mut *mut c_void,
    ) -> tresult {
        if class.is_null() || interface.is_null() || out.is_null() {
            return kInvalidArgument;
        }
        // SAFETY: both IDs are 16 bytes long, and none of the pointers is null.
        unsafe {
            match self.0.iter().position(|info| *info.cid == *class.cast::<[u8; 16]>()) {
                Some(0) => instantiate::<Trisect<0>>(self, interface, out),
                Some(1) => instantiate::<Trisect<1>>(self, interface, out),
                Some(_) => instantiate::<Trisect<2>>(self, interface, out),
                None => kInvalidArgument,
            }
        }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: the host passes a struct to fill.
        unsafe { self.describe(index, info, PluginInfo::create_class_info_2) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: the host passes a struct to fill.
        unsafe { self.describe(index, info, PluginInfo::create_class_info_unicode) }
    }

    unsafe fn setHostContext(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the host passes null or a live object.
        *lock(&self.1) = unsafe { run_loop_of(context) };
        kResultOk
    }
}
