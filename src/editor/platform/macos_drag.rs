//! Drags a file out of the window on macOS.

#![allow(unsafe_code, reason = "AppKit is a foreign interface")]

use std::error::Error;
use std::path::Path;

use objc2::rc::Retained;
use objc2::runtime::{NSObject, NSObjectProtocol, ProtocolObject};
use objc2::{AnyThread, MainThreadMarker, MainThreadOnly, define_class, msg_send};
use objc2_app_kit::{
    NSDragOperation, NSDraggingContext, NSDraggingItem, NSDraggingSession, NSDraggingSource,
    NSEvent, NSEventModifierFlags, NSEventType, NSImage, NSView,
};
use objc2_foundation::{NSArray, NSData, NSPoint, NSRect, NSString, NSURL};

use super::DRAG_PICTURE;

define_class!(
    // A process has one list of classes, and the VST3 and the CLAP are two libraries. A class with a
    // name of its own could be registered by only one. Without a name, objc2 lets them share it.
    //
    // SAFETY: `NSObject` asks nothing of a subclass, and this one has no state.
    #[unsafe(super(NSObject))]
    #[thread_kind = MainThreadOnly]
    struct Source;

    unsafe impl NSObjectProtocol for Source {}

    unsafe impl NSDraggingSource for Source {
        #[unsafe(method(draggingSession:sourceOperationMaskForDraggingContext:))]
        fn allowed(&self, _: &NSDraggingSession, _: NSDraggingContext) -> NSDragOperation {
            NSDragOperation::Copy
        }
    }
);

/// Returns at once, and the system carries on with the drag.
pub fn start(view: &NSView, path: &Path) -> Result<(), Box<dyn Error>> {
    let main_thread = MainThreadMarker::new().ok_or("not on the main thread")?;
    let window = view.window().ok_or("the view has no window")?;
    let pointer = window.mouseLocationOutsideOfEventStream();

    let item = item(path, view.convertPoint_fromView(pointer, None))?;
    // Frames are drawn between events, so there is no real mouse event to start the drag from.
    let event = NSEvent::mouseEventWithType_location_modifierFlags_timestamp_windowNumber_context_eventNumber_clickCount_pressure(
        NSEventType::LeftMouseDragged,
        pointer,
        NSEventModifierFlags::empty(),
        window.currentEvent().map_or(0.0, |latest| latest.timestamp()),
        window.windowNumber(),
        None,
        0,
        1,
        1.0,
    )
    .ok_or("the system refused")?;
    // SAFETY: this is `NSObject`'s own initialiser.
    let source: Retained<Source> = unsafe { msg_send![Source::alloc(main_thread), init] };
    let (items, source) =
        (NSArray::from_retained_slice(&[item]), ProtocolObject::from_ref(&*source));
    view.beginDraggingSessionWithItems_event_source(&items, &event, source);
    Ok(())
}

/// The file, with its picture around `centre`.
fn item(path: &Path, centre: NSPoint) -> Result<Retained<NSDraggingItem>, Box<dyn Error>> {
    let url = NSURL::fileURLWithPath(&NSString::from_str(&path.to_string_lossy()));
    let item = NSDraggingItem::initWithPasteboardWriter(
        NSDraggingItem::alloc(),
        ProtocolObject::from_ref(&*url),
    );
    let picture = NSImage::initWithData(NSImage::alloc(), &NSData::with_bytes(DRAG_PICTURE))
        .ok_or("the picture cannot be read")?;
    let size = picture.size();
    let corner = NSPoint::new(centre.x - size.width / 2.0, centre.y - size.height / 2.0);
    // SAFETY: an item's contents may be an image.
    unsafe { item.setDraggingFrame_contents(NSRect::new(corner, size), Some(&picture)) };
    Ok(item)
}
