"""The editor as a guest on X11."""

import pytest
from conftest import TARGET, VST3
from desktop import virtual_desktop
from guest import *  # noqa: F403


@pytest.fixture
def desktop():
    with virtual_desktop() as desktop:
        yield desktop


@pytest.fixture
def command():
    return [TARGET / "release/editor-host", next(VST3.glob("Contents/*/Trisect.so"))]
