"""Lets a dawdreamer process survive the one X error that it causes itself."""

import ctypes
import os
import sys


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
def on_x_error(_, event):
    """dawdreamer can call QueryTree (15) on a closed window's frame, and get BadWindow (3).

    The plugin never makes that request. Any other error ends the process, as it does by default.
    """
    error, request = ctypes.string_at(event + 32, 2)
    if (error, request) != (3, 15):
        print(f"X error {error} in request {request}", file=sys.stderr, flush=True)
        os._exit(1)
    return 0


def install():
    ctypes.CDLL("libX11.so.6").XSetErrorHandler(on_x_error)
