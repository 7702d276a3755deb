//! Drags a file out of the window on X11, as the source of the XDND protocol.
//!
//! The window's own connection grabs the pointer while the button is down. So the drag has its own
//! connection and thread, and polls the pointer's position.

use std::error::Error;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ClientMessageEvent, ConnectionExt as _, CreateWindowAux, EventMask, KeyButMask,
    PropMode, SELECTION_NOTIFY_EVENT, SelectionNotifyEvent, SelectionRequestEvent, Window,
    WindowClass,
};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;
use x11rb::{CURRENT_TIME, NONE};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const VERSION: u32 = 5;
const POLL: Duration = Duration::from_millis(10);
/// How long a target may take to say whether it wants the file, and to fetch it.
const STATUS_TIMEOUT: Duration = Duration::from_secs(1);
const FETCH_TIMEOUT: Duration = Duration::from_secs(10);

x11rb::atom_manager! {
    Atoms: Cookie {
        XdndAware, XdndProxy, XdndSelection, XdndActionCopy, XdndEnter, XdndPosition, XdndStatus,
        XdndLeave, XdndDrop, XdndFinished, TARGETS, UriList: b"text/uri-list",
    }
}

/// A drag that lasts until the button is released. Dropping this value cancels it.
pub struct Drag(Arc<AtomicBool>, Option<JoinHandle<()>>);

impl Drag {
    pub fn start(path: PathBuf) -> Outcome<Self> {
        let is_cancelled = Arc::<AtomicBool>::default();
        let mut source = Source::new(&path, is_cancelled.clone())?;
        // An error means that the display has gone, or the target has.
        let thread =
            thread::Builder::new().name("trisect-drag".into()).spawn(move || drop(source.run()))?;
        Ok(Self(is_cancelled, Some(thread)))
    }
}

impl Drop for Drag {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
        self.1.take().map(JoinHandle::join);
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Target {
    window: Window,
    /// The window that takes its messages.
    proxy: Window,
    version: u32,
}

struct Source {
    connection: XCBConnection,
    atoms: Atoms,
    root: Window,
    window: Window,
    uri: String,
    is_cancelled: Arc<AtomicBool>,
    target: Option<Target>,
    /// Whether the target accepts the file. `None` until it has answered the last position.
    is_wanted: Option<bool>,
    is_finished: bool,
}

impl Source {
    fn new(path: &Path, is_cancelled: Arc<AtomicBool>) -> Outcome<Self> {
        let (connection, screen) = XCBConnection::connect(None)?;
        let (root, window) = (connection.setup().roots[screen].root, connection.generate_id()?);
        let (class, nothing) = (WindowClass::INPUT_ONLY, CreateWindowAux::new());
        connection.create_window(0, window, root, 0, 0, 1, 1, 0, class, 0, &nothing)?;
        let atoms = Atoms::new(&connection)?.reply()?;
        connection.set_selection_owner(window, atoms.XdndSelection, CURRENT_TIME)?.check()?;
        let uri = uri(&std::path::absolute(path)?);
        Ok(Self {
            connection,
            atoms,
            root,
            window,
            uri,
            is_cancelled,
            target: None,
            is_wanted: None,
            is_finished: false,
        })
    }

    fn run(&mut self) -> Outcome {
        let mut sent_place = None;
        loop {
            let pointer = self.connection.query_pointer(self.root)?.reply()?;
            // A window may close just as it is asked about.
            let target = self.target_under_pointer().unwrap_or(None);
            if target != self.target {
                self.send(self.atoms.XdndLeave, [0; 4])?;
                (self.target, self.is_wanted, sent_place) = (target, Some(false), None);
                let version = target.map_or(0, |target| target.version);
                self.send(self.atoms.XdndEnter, [version << 24, self.atoms.UriList, NONE, NONE])?;
            }
            let place = u32::from(pointer.root_x as u16) << 16 | u32::from(pointer.root_y as u16);
            if target.is_some()
                && self.is_wanted.is_some()
                && sent_place.replace(place) != Some(place)
            {
                self.is_wanted = None;
                self.send(
                    self.atoms.XdndPosition,
                    [0, place, CURRENT_TIME, self.atoms.XdndActionCopy],
                )?;
            }
            if !pointer.mask.contains(KeyButMask::BUTTON1) || self.is_cancelled.load(Relaxed) {
                return self.release();
            }
            self.wait(POLL, |_| false)?;
        }
    }

    fn release(&mut self) -> Outcome {
        self.wait(STATUS_TIMEOUT, |source| source.is_wanted.is_some())?;
        if self.is_wanted != Some(true) || self.is_cancelled.load(Relaxed) {
            return self.send(self.atoms.XdndLeave, [0; 4]);
        }
        self.send(self.atoms.XdndDrop, [0, CURRENT_TIME, 0, 0])?;
        self.wait(FETCH_TIMEOUT, |source| source.is_finished)
    }

    /// The outermost window under the pointer that takes drops.
    fn target_under_pointer(&self) -> Outcome<Option<Target>> {
        let number = |window, name: Atom| -> Outcome<Option<u32>> {
            let reply =
                self.connection.get_property(false, window, name, AtomEnum::ANY, 0, 1)?.reply()?;
            Ok(reply.value32().and_then(|mut values| values.next()))
        };
        let mut window = self.root;
        loop {
            window = self.connection.query_pointer(window)?.reply()?.child;
            if window == NONE {
                return Ok(None);
            }
            let proxy = number(window, self.atoms.XdndProxy)?.unwrap_or(window);
            if let Some(version) = number(proxy, self.atoms.XdndAware)? {
                return Ok(Some(Target { window, proxy, version: version.min(VERSION) }));
            }
        }
    }

    fn send(&self, message: Atom, [a, b, c, d]: [u32; 4]) -> Outcome {
        if let Some(Target { window, proxy, .. }) = self.target {
            let event = ClientMessageEvent::new(32, window, message, [self.window, a, b, c, d]);
            self.connection.send_event(false, proxy, EventMask::NO_EVENT, event)?;
        }
        Ok(self.connection.flush()?)
    }

    /// Answers the target until `is_done`, or for `timeout` at most.
    fn wait(&mut self, timeout: Duration, is_done: impl Fn(&Self) -> bool) -> Outcome {
        let start = Instant::now();
        while !is_done(self) && start.elapsed() < timeout && !self.is_cancelled.load(Relaxed) {
            match self.connection.poll_for_event()? {
                Some(Event::SelectionRequest(request)) => self.send_selection(&request)?,
                Some(Event::ClientMessage(message)) => {
                    let [from, flags, ..] = message.data.as_data32();
                    if message.type_ == self.atoms.XdndStatus
                        && self.target.is_some_and(|t| t.window == from)
                    {
                        self.is_wanted = Some(flags & 1 == 1);
                    }
                    self.is_finished |= message.type_ == self.atoms.XdndFinished;
                }
                Some(_) => {}
                None => thread::sleep(POLL / 4),
            }
        }
        Ok(())
    }

    fn send_selection(&self, request: &SelectionRequestEvent) -> Outcome {
        let &SelectionRequestEvent { time, requestor, selection, target, mut property, .. } =
            request;
        let (connection, Atoms { UriList: list, TARGETS: kinds, .. }) =
            (&self.connection, self.atoms);
        if target == list {
            connection.change_property8(
                PropMode::REPLACE,
                requestor,
                property,
                list,
                self.uri.as_bytes(),
            )?;
        } else if target == kinds {
            connection.change_property32(
                PropMode::REPLACE,
                requestor,
                property,
                AtomEnum::ATOM,
                &[list],
            )?;
        } else {
            property = NONE;
        }
        let response_type = SELECTION_NOTIFY_EVENT;
        let notice = SelectionNotifyEvent {
            response_type,
            sequence: 0,
            time,
            requestor,
            selection,
            target,
            property,
        };
        connection.send_event(false, requestor, EventMask::NO_EVENT, notice)?;
        Ok(connection.flush()?)
    }
}

/// A line of a `text/uri-list`.
fn uri(path: &Path) -> String {
    let escaped = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    format!("file://{}\r\n", path.as_os_str().as_bytes().iter().map(escaped).collect::<String>())
}
