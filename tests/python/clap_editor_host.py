"""A bare CLAP host that embeds the editor in an X11 window, for test_editor.py.

usage: clap_editor_host.py BUNDLE MANNER
It `resizes` when the editor asks, or `refuses`; `scales` by 1.5; `lags`, imposing the default size
in pixels and then answering nothing until its first step; `abandons` editors as soon as it has made
them; `lacks` the GUI extension; or `plays` a slide through Trisect MIDI, and prints the time and
type of each event of every block that has an edit.
Each SIGUSR1 takes a step: hide, show and resize the editor; close it; open it; and so on twice.
"""

import ctypes as c
import json
import math
import signal
import struct
import sys
import time

POINTER, BOOL, UINT, TEXT = c.c_void_p, c.c_bool, c.c_uint32, c.c_char_p
PARAM_VALUE = 5


def method(table, offset, result, *parameters):
    """The function that lies `offset` pointers into a C struct."""
    return c.CFUNCTYPE(result, *parameters)(c.cast(table, c.POINTER(POINTER))[offset])


class Host(c.Structure):
    _fields_ = (
        ("version", UINT * 3),
        ("data", POINTER),
        ("names", TEXT * 4),
        ("calls", POINTER * 4),
    )


class Window(c.Structure):
    _fields_ = (("api", TEXT), ("id", c.c_ulong))


@c.CFUNCTYPE(BOOL, POINTER, UINT, UINT)
def request_resize(_, width, height):
    if parent and manner != "refuses":
        x11.XResizeWindow(display, parent, width, height)
        x11.XSync(display, False)
    return manner != "refuses"


@c.CFUNCTYPE(POINTER, POINTER, TEXT)
def get_extension(_, name):
    return c.addressof(host_gui) if name == b"clap.gui" and manner != "lacks" else None


def table(*functions):
    return (POINTER * len(functions))(*(c.cast(function, POINTER) for function in functions))


bundle, manner = sys.argv[1:]
steps, parent = [], None
signal.signal(signal.SIGUSR1, lambda *_: steps.append(1))
nothing = c.CFUNCTYPE(POINTER, POINTER)(lambda _: None)
host_gui = table(nothing, request_resize, nothing, nothing, nothing)
host = Host((1, 2, 0), None, (b"test", b"", b"", b"1"), table(get_extension, *[nothing] * 3))
entry = c.addressof(c.c_char.in_dll(c.CDLL(bundle), "clap_entry"))
assert method(entry, 2, BOOL, TEXT)(bundle.encode())
factory = method(entry, 4, POINTER, TEXT)(b"clap.plugin-factory")
descriptor = method(factory, 1, POINTER, POINTER, UINT)(factory, 2 * (manner == "plays"))
name = c.cast(descriptor, c.POINTER(TEXT))[2]
plugin = method(factory, 2, POINTER, POINTER, POINTER, TEXT)(factory, c.byref(host), name)
assert method(plugin, 2, BOOL, POINTER)(plugin)
gui = method(plugin, 10, POINTER, POINTER, TEXT)(plugin, b"clap.gui")
on_main_thread = method(plugin, 11, None, POINTER)
create, destroy = method(gui, 2, BOOL, POINTER, TEXT, BOOL), method(gui, 3, None, POINTER)
get_size, set_size = method(gui, 5, BOOL, *[POINTER] * 3), method(gui, 9, BOOL, POINTER, UINT, UINT)
set_parent, show = method(gui, 10, BOOL, POINTER, POINTER), method(gui, 13, BOOL, POINTER)
hide = method(gui, 14, BOOL, POINTER)

if manner == "lacks":
    assert method(gui, 0, BOOL, POINTER, TEXT, BOOL)(plugin, b"x11", False)
    sys.exit(create(plugin, b"x11", False))

x11 = c.CDLL("libX11.so.6")
x11.XOpenDisplay.restype = POINTER
display = POINTER(x11.XOpenDisplay(None))


def size():
    width, height = UINT(), UINT()
    assert get_size(plugin, c.byref(width), c.byref(height))
    return width.value, height.value


def player():
    """Returns a function that processes a block, which always has a pitch bend after its start."""
    frames, events = 8192, []
    rise = (2 * math.pi * n / 48_000 for n in range(frames))
    # Whole cycles of both the tone and its vibrato fit the block.
    slide = [0.3 * math.sin(375 * x + 1.5 * math.sin(48_000 / frames * x)) for x in rise]
    source, sink = (c.c_float * frames)(*slide), (c.c_float * frames * 2)()
    channels = [(POINTER * 2)(*map(c.addressof, pair)) for pair in ([source] * 2, sink)]
    buses = [
        c.create_string_buffer(struct.pack("PPIIQ", c.addressof(one), 0, 2, 0, 0))
        for one in channels
    ]

    @c.CFUNCTYPE(BOOL, POINTER, POINTER)
    def push(_, event):
        events.append(struct.unpack("4xI2xH", c.string_at(event, 12)))
        return True

    outlet = table(None, push)
    addresses = [*map(c.addressof, buses), 1, 1, 0, c.addressof(outlet)]
    call = struct.pack("qIPPPIIPP", 0, frames, 0, *addresses)
    assert method(plugin, 4, BOOL, POINTER, c.c_double, UINT, UINT)(plugin, 48_000, 1, frames)
    assert method(plugin, 6, BOOL, POINTER)(plugin)

    def play(kept=(source, sink, channels, buses, push, outlet)):
        events.clear()
        method(plugin, 9, c.c_int32, POINTER, TEXT)(plugin, call)
        if any(kind == PARAM_VALUE for _, kind in events):
            print(json.dumps(events), flush=True)

    return play


play = manner == "plays" and player()


def idle(answering=True):
    x11.XSync(display, False)
    while not steps:
        if answering:
            on_main_thread(plugin)
        if manner == "plays":
            play()
        time.sleep(0.01)
    steps.pop()


if manner == "abandons":
    for _ in range(30):
        assert create(plugin, b"x11", False) and size() == (1000, 640)
        destroy(plugin)
    sys.exit()

for _ in range(2):
    assert create(plugin, b"x11", False)
    if manner == "scales":
        assert method(gui, 4, BOOL, POINTER, c.c_double)(plugin, 1.5)
    root = x11.XDefaultRootWindow(display)
    parent = x11.XCreateSimpleWindow(display, root, 0, 0, *size(), 0, 0, 0)
    x11.XMapWindow(display, parent)
    x11.XSync(display, False)
    # Real hosts take their time here, during which the editor already wants to draw.
    time.sleep(0.1)
    assert set_parent(plugin, c.byref(Window(b"x11", parent)))
    time.sleep(0.1)
    assert show(plugin)
    if manner == "lags":
        assert set_size(plugin, 1000, 640)
        idle(answering=False)
    idle()
    assert hide(plugin)
    time.sleep(0.1)
    assert show(plugin)
    assert set_size(plugin, *(1800, 1050) if manner == "scales" else (1200, 700))
    x11.XResizeWindow(display, parent, *size())
    idle()
    destroy(plugin)
    x11.XDestroyWindow(display, parent)
    idle()
method(plugin, 3, None, POINTER)(plugin)
