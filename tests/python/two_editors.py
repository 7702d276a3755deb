"""A process with two instances' editors open in dawdreamer, for test_editor.py."""

import signal
import sys

import dawdreamer
import x_errors

x_errors.install()
engine = dawdreamer.RenderEngine(44_100, 256)
first, second = (engine.make_plugin_processor(name, sys.argv[1]) for name in "ab")
# open_editor blocks, but its loop runs signal handlers, so the second opens inside the first.
signal.signal(signal.SIGALRM, lambda *_: second.open_editor())
signal.alarm(2)
first.open_editor()
