"""Sets up `.venv` and, on Linux, the system libraries that Qt needs. Uses the standard library alone."""

from __future__ import annotations

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

from _display import has_display

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_STAMP = ENVIRONMENT / "installed.txt"  # the checkout and pyproject.toml that were installed, then the extra
_EXTRAS = ("all", "test", "dev")  # each includes those before it

_MANAGERS = {"apt-get": "install -y --no-install-recommends", "dnf": "install -y", "pacman": "-S --needed --noconfirm"}
_LIBRARIES = {  # each with its package for the managers above
    "libGL.so.1": ("libgl1", "mesa-libGL", "libglvnd"),
    "libEGL.so.1": ("libegl1", "mesa-libEGL", "libglvnd"),
    "libGLX_mesa.so.0": ("libglx-mesa0 libgl1-mesa-dri", "mesa-libGL mesa-dri-drivers", "mesa"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2", "glib2"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig", "fontconfig"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs", "dbus"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb", "libxcb"),
    "libxcb-xinerama.so.0": ("libxcb-xinerama0", "libxcb", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb", "libxcb"),
}
_XVFB = ("xvfb xauth", "xorg-x11-server-Xvfb", "xorg-server-xvfb")
_FONT = ("fonts-dejavu-core", "dejavu-sans-fonts", "ttf-dejavu")


def set_up(extra: str, needs_qt: bool = True) -> Path:
    """Install whatever is missing, with one of the project's extras, and give the environment's Python."""
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is where an older Python finds out
        sys.exit(f"napari needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    if sys.platform == "linux":
        _install_system_packages(needs_qt)
    _install_project(extra)
    return PYTHON


def run(*command: str | Path) -> int:
    """Run a command in the checkout and give its exit code."""
    try:
        return subprocess.call([str(part) for part in command], cwd=ROOT)
    except KeyboardInterrupt:
        return 130


def _require(*command: str | Path) -> None:
    if run(*command):
        sys.exit(f"Set-up stopped, because this failed: {' '.join(map(str, command))}")


def _install_project(extra: str) -> None:
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    installed = _STAMP.read_text().split() if _STAMP.exists() and PYTHON.exists() else []
    if installed in [[wanted, enough] for enough in _EXTRAS[_EXTRAS.index(extra) :]]:
        return
    print(f"Installing napari-wl1[{extra}] in {ENVIRONMENT}. The first time takes a few minutes.", flush=True)
    _prepare_environment()
    lazily = [] if sys.dont_write_bytecode else ["--no-compile"]  # most installed modules are never imported
    _require(PYTHON, "-m", "pip", "install", "--quiet", *lazily, "--editable", f".[{extra}]")
    _STAMP.write_text(f"{wanted} {extra}\n")


def _prepare_environment() -> None:
    """Make the environment, or give pip to the one that is there. Nothing in it is ever removed."""
    if not ENVIRONMENT.exists() or not any(ENVIRONMENT.iterdir()):
        _require(sys.executable, "-m", "venv", "--without-pip", ENVIRONMENT)
    if not _succeeds(PYTHON, "-c", "import sys; sys.exit(sys.version_info < (3, 11))"):
        sys.exit(f"{ENVIRONMENT} has no working Python 3.11 or newer, and is left alone. Move it away, and try again.")
    if not _succeeds(PYTHON, "-m", "pip", "--version"):  # uv makes environments without it
        _require(PYTHON, "-m", "ensurepip")


def _succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def _install_system_packages(needs_qt: bool) -> None:
    missing = _missing()
    if not missing:
        return
    manager = next(filter(shutil.which, _MANAGERS), None)
    if manager is None:
        print(f"If Qt does not start, install the packages that provide: {', '.join(missing)}", file=sys.stderr)
        return
    column = list(_MANAGERS).index(manager)
    packages = dict.fromkeys(name for choices in missing.values() for name in choices[column].split())
    commands = [[manager, *_MANAGERS[manager].split(), *packages]]
    if manager == "apt-get":
        commands.insert(0, ["apt-get", "update"])
    if os.geteuid() != 0:
        line = " && ".join(" ".join(["sudo", *command]) for command in commands)
        if needs_qt or "venv" in missing:
            sys.exit(f"napari needs some system packages. Run this line, then the same command again:\n\n{line}\n")
        print(f"This run opens no window. For one that does, first run this line:\n\n{line}\n", file=sys.stderr)
        return
    print(f"Installing system packages: {' '.join(packages)}", flush=True)
    os.environ["DEBIAN_FRONTEND"] = "noninteractive"
    for refresh in commands[:-1]:
        run(*refresh)  # one unreachable source need not stop the installation
    _require(*commands[-1])


def _missing() -> dict[str, tuple[str, str, str]]:
    """What is lacking, each with its packages."""
    missing = {library: packages for library, packages in _LIBRARIES.items() if not _loads(library)}
    if has_display():
        missing.pop("libGLX_mesa.so.0", None)  # a real screen has its own driver
    elif not shutil.which("Xvfb"):
        missing["Xvfb"] = _XVFB
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing["a font"] = _FONT
    if not any(Path(os.__file__).parent.glob("ensurepip/__init__.py")) and shutil.which("apt-get"):
        missing["venv"] = (f"python3.{sys.version_info.minor}-venv", "", "")  # Debian packages it apart
    return missing


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
