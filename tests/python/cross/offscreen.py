"""Reads the picture of an OpenGL child window under Wine.

Wine draws such a window off the screen and copies it into its frame. On the virtual display that
copy never shows, so the tests look where it was drawn.
"""

import ctypes
import re
from ctypes import c_ulong, c_void_p

from PIL import Image

Z_PIXMAP, ALL_PLANES = 2, c_ulong(-1)
# Where an XImage keeps its pointer to the pixels.
DATA_OFFSET = 16


def picture(desktop, frame):
    """The frames and the hidden windows are made in the same order."""
    tree = desktop.run("xwininfo", "-root", "-tree").stdout
    hidden = sorted(re.findall(r"(0x\w+) .* (\d{3,})x(\d{3,})\+0\+0  \+-1\+-1", tree))
    frames = sorted(desktop.windows())
    if len(hidden) != len(frames) or frame not in frames:
        return None
    window, width, height = (int(word, 0) for word in hidden[frames.index(frame)])
    return _grab(desktop.display, c_ulong(window), width, height)


def _grab(name, window, width, height):
    """Through a pixmap, since X will not read a window that lies outside its parent."""
    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = x11.XCreateGC.restype = x11.XGetImage.restype = c_void_p
    x11.XCreatePixmap.restype = c_ulong
    display = c_void_p(x11.XOpenDisplay(name.encode()))
    pixmap = c_ulong(x11.XCreatePixmap(display, window, width, height, 24))
    context = c_void_p(x11.XCreateGC(display, pixmap, 0, None))
    x11.XCopyArea(display, window, pixmap, context, 0, 0, width, height, 0, 0)
    image = x11.XGetImage(display, pixmap, 0, 0, width, height, ALL_PLANES, Z_PIXMAP)
    pixels = ctypes.string_at(c_void_p.from_address(image + DATA_OFFSET), 4 * width * height)
    x11.XDestroyImage(c_void_p(image))
    x11.XCloseDisplay(display)
    return Image.frombytes("RGB", (width, height), pixels, "raw", "BGRX")
