//! Draws the window on macOS 11 to 13, from a timer.
//!
//! baseview asks its view for a display link, which came with macOS 14. Before that, the view's class
//! is given the method here. It returns an object that answers the three messages that baseview sends.

#![allow(unsafe_code, reason = "AppKit is a foreign interface")]

use objc2::rc::Retained;
use objc2::runtime::{AnyObject, Imp, NSObject, NSObjectProtocol, Sel};
use objc2::{AnyThread, DefinedClass, define_class, msg_send, sel};
use objc2_app_kit::NSView;
use objc2_foundation::{NSDate, NSRunLoop, NSRunLoopMode, NSTimer};

use super::pinning::keep_library_loaded;

const FRAME_S: f64 = 1.0 / 60.0;

define_class!(
    // SAFETY: `NSObject` asks nothing of a subclass, and the methods have `CADisplayLink`'s types.
    #[unsafe(super(NSObject))]
    #[ivars = Retained<NSTimer>]
    struct TimerLink;

    impl TimerLink {
        #[unsafe(method(addToRunLoop:forMode:))]
        fn add_to(&self, run_loop: &NSRunLoop, mode: &NSRunLoopMode) {
            // SAFETY: baseview passes the loop of the thread that made the timer.
            unsafe { run_loop.addTimer_forMode(self.ivars(), mode) };
        }

        #[unsafe(method(setPaused:))]
        fn set_paused(&self, is_paused: bool) {
            let next = if is_paused { NSDate::distantFuture() } else { NSDate::now() };
            self.ivars().setFireDate(&next);
        }

        #[unsafe(method(invalidate))]
        fn invalidate(&self) {
            self.ivars().invalidate();
        }
    }
);

/// Call it before baseview has finished making the view. Each view has a class of its own.
pub fn supply_display_link(view: &NSView) {
    let selector = sel!(displayLinkWithTarget:selector:);
    if view.respondsToSelector(selector) {
        return;
    }
    // The VST3 and the CLAP share one class, whose code is in whichever came first.
    keep_library_loaded();
    let method: extern "C-unwind" fn(_, _, _, _) -> _ = display_link;
    // SAFETY: the string gives the method's types: it returns an object, and after the receiver and
    // the selector it takes an object and a selector. The runtime calls it with those.
    unsafe {
        let (class, method) = (view.class(), std::mem::transmute::<Method, Imp>(method));
        let class = std::ptr::from_ref(class).cast_mut();
        objc2::ffi::class_addMethod(class, selector, method, c"@@:@:".as_ptr());
    }
}

type Method = extern "C-unwind" fn(*mut AnyObject, Sel, *mut AnyObject, Sel) -> *mut TimerLink;

extern "C-unwind" fn display_link(
    _view: *mut AnyObject,
    _: Sel,
    target: *mut AnyObject,
    action: Sel,
) -> *mut TimerLink {
    // SAFETY: the target is the live view. Its action takes one object, which it does not look at.
    let timer = unsafe {
        NSTimer::timerWithTimeInterval_target_selector_userInfo_repeats(
            FRAME_S, &*target, action, None, true,
        )
    };
    // SAFETY: this is `NSObject`'s own initialiser.
    let link = unsafe { msg_send![super(TimerLink::alloc().set_ivars(timer)), init] };
    Retained::autorelease_return(link)
}
