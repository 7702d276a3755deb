"""A Wine prefix on a virtual display."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

import offscreen
from conftest import TARGET, require
from desktop import virtual_desktop
from needs import Need

PREFIX = TARGET / "wine"
DRIVE = PREFIX / "drive_c"
SETTINGS = {"WINEPREFIX": str(PREFIX), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}
# No prompts to install .NET or a browser, no menu entries in the user's home, and no crash dialog.
SETTINGS["WINEDLLOVERRIDES"] = "mscoree,mshtml,winemenubuilder.exe,winedbg.exe="


def compiled(source, output, *flags):
    source = Path(__file__).with_name(source)
    subprocess.run(["x86_64-w64-mingw32-gcc", *flags, source, "-o", output], check=True)
    return output


class Wine:
    def __init__(self, desktop):
        self.desktop = desktop
        desktop.env |= SETTINGS
        desktop.name, desktop.scale_to_150_percent = "windows", lambda: self.set_dpi(144)
        desktop.picture = lambda frame: offscreen.picture(desktop, frame)

    def run(self, *command, check=True, **options):
        # Through files, since Wine's services would keep a pipe open long after the program ends.
        paths = [PREFIX.with_suffix(suffix) for suffix in (".out", ".err")]
        with paths[0].open("wb") as out, paths[1].open("wb") as err:
            options = {
                "env": self.desktop.env,
                "stdout": out,
                "stderr": err,
                "timeout": 900,
            } | options
            result = subprocess.run(
                ["wine", *map(str, command)], stdin=subprocess.DEVNULL, **options
            )
        result.stdout, result.stderr = (path.read_text(errors="replace") for path in paths)
        assert not check or result.returncode == 0, result.stdout + result.stderr
        return result

    def stop(self):
        """What Wine read of the display and the registry lasts until its server stops."""
        for flag in "-k", "-w":
            subprocess.run(["wineserver", flag], env=self.desktop.env, check=False)

    def set_dpi(self, dpi):
        key = r"HKCU\Control Panel\Desktop"
        # The second lets a program choose how it is scaled.
        for name, value in ("LogPixels", dpi), ("DpiScalingVer", 0x1000):
            self.run("reg", "add", key, "/v", name, "/t", "REG_DWORD", "/d", value, "/f")
        self.stop()
        # Left to itself the server stops when idle, and a program that starts just then dies.
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run(["wineserver", "-p"], env=self.desktop.env, check=True, **quiet)

    def set_up(self):
        library = DRIVE / "windows/system32/bcryptprimitives.dll"
        if not library.exists():
            self.run("wineboot")
        if not library.exists():
            compiled("process_prng.c", library, "-shared")
        self.set_dpi(96)


@contextmanager
def started():
    require(Need("the Windows build", "wine wineserver x86_64-w64-mingw32-gcc"))
    with virtual_desktop() as desktop:
        wine = Wine(desktop)
        try:
            wine.set_up()
            yield wine
        finally:
            wine.stop()
