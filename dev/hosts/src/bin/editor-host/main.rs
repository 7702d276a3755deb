//! `editor-host LIBRARY`: a small VST3 host that embeds the editor, on X11 or on Windows.
//!
//! It prints a line for each step, each call from the plugin, and each press of the space bar that
//! reaches it. It ends with its input, on which it reads these, for instance N of 0 or 1:
//!
//! - `open N`, `close N`: the editor.
//! - `start N`: says that processing has begun, though it never sends a block.
//! - `read N`: prints the value of the parameter that was last edited.
//! - `unload N`: removes both instances, and then the library.

#![allow(unsafe_code, reason = "loading a plugin runs foreign code")]

#[cfg_attr(windows, path = "win32.rs")]
#[cfg_attr(not(windows), path = "x11.rs")]
mod frame;

use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use libloading::Library;
use trisect_hosts::{Call, Host, instantiate};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComWrapper};

use self::frame::Frame;

struct Instance {
    editor: Option<(ComPtr<IPlugView>, Frame)>,
    controller: ComPtr<IEditController>,
    host: ComWrapper<Host>,
}

impl Instance {
    fn new(library: &Library) -> Option<Self> {
        let host = Host::new();
        Some(Self { editor: None, controller: instantiate(library, 0, &host)?.1.cast()?, host })
    }

    fn open(&mut self, index: usize) -> &'static str {
        // SAFETY: these are the calls that VST3 prescribes, with valid pointers.
        unsafe {
            let Some(view) = ComPtr::from_raw(self.controller.createView(ViewType::kEditor)) else {
                return "no editor";
            };
            let mut size: ViewRect = std::mem::zeroed();
            view.getSize(&mut size);
            let frame = Frame::new(1050 * index as i32, size.right, size.bottom);
            view.setFrame(self.host.as_com_ref().unwrap().as_ptr());
            if view.attached(frame.handle(), frame::KIND) != kResultOk {
                return "not attached";
            }
            self.editor = Some((view, frame));
        }
        "opened"
    }

    fn close(&mut self) -> &'static str {
        if let Some((view, _frame)) = self.editor.take() {
            // SAFETY: the view is attached, and its frame is still there.
            unsafe {
                view.removed();
                view.setFrame(std::ptr::null_mut());
            }
        }
        "closed"
    }

    fn start(&self) -> &'static str {
        let (component, processor) =
            (self.controller.cast::<IComponent>(), self.controller.cast::<IAudioProcessor>());
        let (component, processor) = component.zip(processor).unwrap();
        let mut setup = ProcessSetup {
            processMode: 0,
            symbolicSampleSize: 0,
            maxSamplesPerBlock: 512,
            sampleRate: 48_000.0,
        };
        // SAFETY: these are the calls that VST3 prescribes, with valid pointers.
        unsafe {
            processor.setupProcessing(&mut setup);
            component.setActive(1);
            processor.setProcessing(1);
        }
        "started"
    }

    fn last_edited(&self) -> f64 {
        // SAFETY: the call takes a plain number.
        unsafe { self.controller.getParamNormalized(self.host.edited.load(Relaxed)) }
    }

    fn remove(mut self) {
        self.close();
        // SAFETY: it is the last call before the instance is released.
        unsafe { self.controller.terminate() };
    }

    fn idle(&self) {
        for (call, is_on_ui_thread) in self.host.idle() {
            if let (Call::Resize(width, height), Some((_, frame))) = (call, &self.editor) {
                frame.resize(width, height);
            }
            println!("{call:?}{}", if is_on_ui_thread { "" } else { " off the UI thread" });
        }
        self.editor.iter().for_each(|(_, frame)| frame.pump());
    }
}

fn main() {
    frame::prepare();
    let path = std::env::args_os().nth(1).expect("usage: editor-host LIBRARY");
    // SAFETY: the library is the one under test. Unless told, it stays loaded, as in most hosts.
    let mut library = ManuallyDrop::new(Some(unsafe { Library::new(path) }.unwrap()));
    let Some(mut instances) =
        (0..2).map(|_| Instance::new(library.as_ref()?)).collect::<Option<Vec<_>>>()
    else {
        return println!("not created");
    };
    println!("created");
    let (sender, orders) = mpsc::channel();
    std::thread::spawn(move || {
        std::io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
    });
    loop {
        match orders.recv_timeout(Duration::from_millis(4)) {
            Ok(order) => {
                let (verb, index) = order.trim().split_once(' ').unwrap();
                let index: usize = index.parse().unwrap();
                match verb {
                    "open" => println!("{}", instances[index].open(index)),
                    "close" => println!("{}", instances[index].close()),
                    "start" => println!("{}", instances[index].start()),
                    "read" => println!("reads {:.1}", instances[index].last_edited()),
                    "unload" => {
                        instances.drain(..).for_each(Instance::remove);
                        drop(library.take());
                        println!("unloaded");
                    }
                    _ => panic!("no such order: {order}"),
                }
            }
            Err(RecvTimeoutError::Timeout) => instances.iter().for_each(Instance::idle),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    instances.iter_mut().for_each(|instance| _ = instance.close());
}
