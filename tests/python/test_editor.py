"""The editor embedded in a host, on a virtual display."""

import json
import re
import select
import signal
import sys
import time
from pathlib import Path
from urllib.parse import unquote, urlparse

import mido
import pytest
from conftest import VST3, require
from desktop import DRAG, DRAG_MIDI, MIX_KNOB, MIX_VALUE, SAVE_MIDI, until, virtual_desktop


def outcome(host):
    output, _ = host.communicate(timeout=60)
    assert host.returncode == 0
    return json.loads(output.splitlines()[-1])


@pytest.fixture
def desktop():
    with virtual_desktop() as desktop:
        yield desktop


def test_it_opens_and_closes_50_times_during_playback_and_never_changes_the_audio(desktop):
    host = desktop.host(openings=50)
    for _ in range(50):
        desktop.close(desktop.editor())
    result = outcome(host)
    assert len(result["renders"]) > 10 and all(result["renders"])
    assert result["threads_left"] == [0] * 50


def test_a_typed_value_reaches_the_host(desktop):
    host, window = desktop.host(), desktop.editor()
    desktop.act(window, MIX_VALUE, "click 1", "type 35", "key Return")
    desktop.close(window)
    assert outcome(host)["values"]["Mix"] == pytest.approx(0.35)


def test_a_drag_reaches_the_host_at_any_zoom_and_the_zoom_is_saved(desktop, tmp_path):
    host, window = desktop.host(save=tmp_path / "state"), desktop.editor()
    desktop.act(window, MIX_KNOB, *DRAG)
    spy = desktop.start(
        "stdbuf", "-oL", "xev", "-event", "structure", "-id", desktop.innermost(window)
    )
    desktop.zoom_in(window)
    until(lambda: desktop.box(window)[2:] == [1500, 960], "larger window")
    time.sleep(1)
    spy.terminate()
    widths = re.findall(rb"width (\d+), height", spy.stdout.read())
    assert widths[-1] == b"1500" and len(widths) <= 3, (
        "the window and the host fought over the size"
    )
    desktop.close(window)
    assert outcome(host)["values"]["Mix"] == pytest.approx(0.7, abs=0.01)

    host, window = desktop.host(load=tmp_path / "state"), desktop.editor()
    assert desktop.box(window)[2:] == [1500, 960]
    desktop.act(window, MIX_KNOB, *DRAG, zoom=1.5)
    desktop.close(window)
    assert outcome(host)["values"]["Mix"] == pytest.approx(0.5, abs=0.01)


def test_on_a_display_at_150_percent_the_first_opening_fits_and_the_pointer_is_true(desktop):
    desktop.scale_to_150_percent()
    host, window = desktop.host(), desktop.editor()
    until(lambda: desktop.box(window)[2:] == [1500, 960], "larger window")
    time.sleep(1)
    desktop.act(window, MIX_KNOB, *DRAG, zoom=1.5)
    desktop.close(window)
    assert outcome(host)["values"]["Mix"] == pytest.approx(0.8, abs=0.01)


def test_a_slow_host_that_imposes_an_unscaled_size_does_not_shrink_the_editor(desktop):
    desktop.scale_to_150_percent()
    host, window = desktop.clap_host("lags"), desktop.editor()
    time.sleep(1.5)
    host.send_signal(signal.SIGUSR1)
    until(lambda: desktop.box(window)[2:] != [1000, 640], "new size")
    time.sleep(1)
    assert desktop.box(window)[2:] == desktop.box(desktop.innermost(window))[2:] == [1500, 960]


def test_two_instances_are_open_at_once_in_one_process_and_close_one_by_one(desktop):
    require("dawdreamer")
    host = desktop.start(sys.executable, Path(__file__).with_name("two_editors.py"), VST3)

    def both_drawn():
        """Lists the windows afresh, since the host replaces a window as it opens."""
        windows = desktop.windows()
        for place, window in enumerate(windows):
            desktop.run("wmctrl", "-ir", window, "-e", f"0,{1050 * place},0,-1,-1")
        # Until the second has moved, the first would show through it.
        is_apart = len(windows) == 2 and desktop.box(windows[1])[0] >= 1050
        return is_apart and all(map(desktop.is_drawn, windows)) and windows

    first, second = until(both_drawn, "two drawn windows")
    desktop.close(second)
    desktop.drawn(first)
    desktop.close(first)
    assert host.wait(timeout=60) == 0


@pytest.mark.parametrize(("manner", "scale"), [("resizes", 1), ("scales", 1.5)])
def test_the_clap_editor_draws_resizes_and_reopens_at_its_new_size(desktop, manner, scale):
    host = desktop.clap_host(manner)
    default, larger = [1000 * scale, 640 * scale], [1200 * scale, 700 * scale]
    for opening_size in default, larger:
        window = desktop.editor()
        time.sleep(1)
        assert desktop.box(window)[2:] == desktop.box(desktop.innermost(window))[2:] == opening_size
        host.send_signal(signal.SIGUSR1)
        until(lambda window=window: desktop.box(window)[2:] == larger, "larger window")
        desktop.drawn(window)
        time.sleep(0.5)
        host.send_signal(signal.SIGUSR1)
        until(lambda window=window: not desktop.exists(window), "closing")
        host.send_signal(signal.SIGUSR1)
    assert host.wait(timeout=60) == 0


@pytest.mark.parametrize(("manner", "size"), [("resizes", [1500, 960]), ("refuses", [1000, 640])])
def test_the_clap_editor_fits_its_frame_whether_or_not_the_host_lets_it_zoom(desktop, manner, size):
    desktop.clap_host(manner)
    window = desktop.editor()
    desktop.zoom_in(window)
    time.sleep(1)
    until(lambda: desktop.box(desktop.innermost(window))[2:] == size, "fitting editor")
    assert desktop.box(window)[2:] == size


def test_a_clap_host_is_sent_the_windows_edits_and_the_notes_in_order_of_time(desktop):
    host = desktop.clap_host("plays")
    window = desktop.editor()
    # Trisect MIDI's footer has one more control, and lies over the note bar.
    desktop.act(window, (MIX_KNOB[0] - 16, MIX_KNOB[1] - 34), *DRAG)
    until(lambda: select.select([host.stdout], [], [], 0)[0], "edit")
    host.kill()
    blocks = [[time for time, _ in json.loads(line)] for line in host.stdout]
    assert any(max(times) > 0 for times in blocks), "no edit shared a block with a bend"
    assert all(times == sorted(times) for times in blocks), blocks


@pytest.mark.parametrize("manner", ["lacks", "abandons"])
def test_a_clap_host_that_never_shows_the_editor_neither_crashes_nor_hangs(desktop, manner):
    assert desktop.clap_host(manner).wait(timeout=60) == 0


def test_with_no_file_dialog_save_midi_writes_where_dragged_files_go(desktop, tmp_path):
    # With no bus there is no portal, and this zenity fails.
    (tmp_path / "zenity").symlink_to("/bin/false")
    desktop.env |= {"HOME": str(tmp_path), "PATH": f"{tmp_path}:{desktop.env['PATH']}"}
    desktop.env["DBUS_SESSION_BUS_ADDRESS"] = f"unix:path={tmp_path}/no-bus"
    host, window = desktop.host(), desktop.editor()
    path = tmp_path / "Music/Trisect/Take 1.mid"
    until(lambda: desktop.act(window, SAVE_MIDI, "click 1") or path.exists(), "file")
    desktop.close(window)
    outcome(host)
    assert any(message.type == "note_on" for message in mido.MidiFile(path))


def test_the_midi_is_dragged_onto_another_programs_window(desktop, tmp_path):
    require("gtk")
    desktop.env["HOME"] = str(tmp_path / "d'été")
    target = desktop.start(sys.executable, Path(__file__).with_name("drop_target.py"))
    host, window = desktop.host(), desktop.editor()
    moves = ["mousedown 1", "mousemove_relative 0 20", "mousemove 1990 1190", "mousemove 2000 1200"]
    # There is nothing to drag until some notes have been heard.
    until(lambda: desktop.act(window, DRAG_MIDI, *moves, "mouseup 1") or target.poll() == 0, "drop")
    path = Path(unquote(urlparse(target.stdout.read().decode().strip()).path))
    assert path.parent == tmp_path / "d'été/Music/Trisect"
    assert any(message.type == "note_on" for message in mido.MidiFile(path))
    desktop.act(window, MIX_KNOB, *DRAG)
    desktop.close(window)
    result = outcome(host)
    assert result["values"]["Mix"] == pytest.approx(0.7, abs=0.01) and result["threads_left"] == [0]
