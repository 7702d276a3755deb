//! Looks into the event lists of a CLAP host's call to `process`.

use std::cell::Cell;

use clap_sys::events::*;

/// # Safety
/// `list` is null or a host's list of events.
pub unsafe fn transport_events<'a>(
    list: *const clap_input_events,
) -> impl Iterator<Item = &'a clap_event_transport> {
    // SAFETY: passed on from the caller. An event's header says which struct it starts.
    unsafe {
        let list = list.as_ref();
        let count = list.and_then(|list| Some(list.size?(list))).unwrap_or(0);
        (0..count).filter_map(move |index| {
            let event = list?.get?(list?, index);
            let kind = event.as_ref().map(|header| (header.space_id, header.type_))?;
            (kind == (CLAP_CORE_EVENT_SPACE_ID, CLAP_EVENT_TRANSPORT)).then(|| &*event.cast())
        })
    }
}

/// An output event list that forwards to the host's list in time order, as CLAP demands.
///
/// nice-plug sends the window's edits after a block's notes, but stamps them with the block's start.
/// Here they take the time of the last note.
#[repr(C)]
pub struct InOrder {
    list: clap_output_events,
    host: *const clap_output_events,
    latest: Cell<u32>,
}

impl InOrder {
    /// # Safety
    /// `host` is null, or a list that outlives the result.
    pub unsafe fn new(host: *const clap_output_events) -> Self {
        let list = clap_output_events { ctx: std::ptr::null_mut(), try_push: Some(try_push) };
        Self { list, host, latest: Cell::new(0) }
    }

    /// Null if the host's list is null.
    pub fn as_list(&self) -> *const clap_output_events {
        if self.host.is_null() { self.host } else { std::ptr::from_ref(self).cast() }
    }
}

unsafe extern "C" fn try_push(
    list: *const clap_output_events,
    event: *const clap_event_header,
) -> bool {
    // SAFETY: `list` came from `as_list`, and an event's header says which struct it starts.
    unsafe {
        let InOrder { host, latest, .. } = &*list.cast();
        let push = |header| (**host).try_push.is_some_and(|push| push(*host, header));
        let header = clap_event_header { time: (*event).time.max(latest.get()), ..*event };
        latest.set(header.time);
        match header.type_ {
            CLAP_EVENT_PARAM_VALUE => {
                push(std::ptr::from_ref(&clap_event_param_value { header, ..*event.cast() }).cast())
            }
            CLAP_EVENT_PARAM_GESTURE_BEGIN | CLAP_EVENT_PARAM_GESTURE_END => push(
                std::ptr::from_ref(&clap_event_param_gesture { header, ..*event.cast() }).cast(),
            ),
            _ => push(event),
        }
    }
}
