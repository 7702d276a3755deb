"""The editor as a guest on X11."""

import json
import time

import pytest
from conftest import TARGET, VST3
from desktop import until, virtual_desktop
from guest import *  # noqa: F403
from guest import Host, ask_to_export_a_preset


@pytest.fixture
def desktop():
    with virtual_desktop() as desktop:
        yield desktop


@pytest.fixture
def command():
    return [TARGET / "release/editor-host", next(VST3.glob("Contents/*/Trisect.so"))]


@pytest.fixture
def dialog(desktop, tmp_path):
    """Stands in for zenity. It makes a file `shown`, and waits for a file `answer`."""
    script = f"""#!/bin/sh
        cd '{tmp_path}' && touch shown
        for _ in $(seq 1200); do [ -e answer ] || sleep 0.1; done
        echo "$PWD/Chosen.trisect"
        """
    (tmp_path / "zenity").write_text(script)
    (tmp_path / "zenity").chmod(0o755)
    desktop.env |= {"PATH": f"{tmp_path}:{desktop.env['PATH']}", "XDG_DATA_HOME": str(tmp_path)}
    # With no bus, there is no portal to ask first.
    desktop.env["DBUS_SESSION_BUS_ADDRESS"] = f"unix:path={tmp_path}/no-bus"
    yield tmp_path
    (tmp_path / "answer").touch()


def test_a_preset_is_exported_through_the_systems_dialog(desktop, command, dialog):
    host = Host(desktop, command)
    ask_to_export_a_preset(desktop, host.open())
    until((dialog / "shown").exists, "dialog")
    (dialog / "answer").touch()
    until((dialog / "Chosen.trisect").exists, "file")
    assert json.loads((dialog / "Chosen.trisect").read_text())["name"] == "Chosen"
    host.end()


def test_a_dialogs_answer_counts_even_after_the_plugin_is_unloaded(desktop, command, dialog):
    host = Host(desktop, command)
    ask_to_export_a_preset(desktop, host.open())
    until((dialog / "shown").exists, "dialog")
    host.order("unload 0", "unloaded")
    (dialog / "answer").touch()
    until((dialog / "Chosen.trisect").exists, "file")
    time.sleep(0.5)
    host.end()
