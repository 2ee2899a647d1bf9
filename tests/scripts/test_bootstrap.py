import importlib
import venv
from pathlib import Path

import pytest

PATHS = ("ROOT", "ENVIRONMENT", "PYTHON", "_STAMP")


@pytest.fixture
def bootstrap(tmp_path, monkeypatch):
    """The module, pointed at an empty checkout, recording commands in place of running them."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    module = importlib.import_module("_bootstrap")
    commands = []
    (tmp_path / "pyproject.toml").write_text("one")
    replaced = {name: tmp_path / getattr(module, name).relative_to(module.ROOT) for name in PATHS}
    replaced["commands"] = commands
    for name, value in {**replaced, "run": lambda *command: commands.append(" ".join(map(str, command)))}.items():
        monkeypatch.setattr(module, name, value, raising=False)
    return module


def test_it_installs_again_only_for_more_extras_or_a_changed_project(bootstrap, monkeypatch):
    venv.create(bootstrap.ENVIRONMENT)
    monkeypatch.setattr(bootstrap, "_succeeds", lambda *_: True)
    for extra in ("all", "all", "test", "all", "test"):
        bootstrap._install_project(extra)
    (bootstrap.ROOT / "pyproject.toml").write_text("two")
    bootstrap._install_project("all")
    assert [command.split()[-1] for command in bootstrap.commands] == [".[all]", ".[test]", ".[all]"]


@pytest.mark.parametrize("root", [True, False])
def test_system_packages_are_installed_by_root_and_spelled_out_for_others(bootstrap, monkeypatch, root):
    monkeypatch.setattr(bootstrap.os, "geteuid", lambda: 0 if root else 1000, raising=False)
    monkeypatch.setattr(bootstrap.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(bootstrap, "has_display", lambda: False)
    monkeypatch.setattr(bootstrap, "_loads", lambda library: library != "libEGL.so.1")
    monkeypatch.setenv("DEBIAN_FRONTEND", "")
    line = "apt-get install -y --no-install-recommends libegl1 xvfb xauth"
    if root:
        bootstrap._install_system_packages(needs_qt=True)
        assert bootstrap.commands[-1].startswith(line)
    else:
        with pytest.raises(SystemExit, match=f"sudo apt-get update && sudo {line}"):
            bootstrap._install_system_packages(needs_qt=True)
        assert not bootstrap.commands


def test_an_environment_without_pip_is_given_it_and_not_cleared(bootstrap):
    venv.create(bootstrap.ENVIRONMENT, with_pip=False)
    bootstrap._install_project("all")
    assert [command.split()[:3] for command in bootstrap.commands] == [
        [str(bootstrap.PYTHON), "-m", module] for module in ("ensurepip", "pip")
    ]


def test_a_folder_that_is_no_working_environment_is_left_alone(bootstrap):
    bootstrap.ENVIRONMENT.mkdir()
    (bootstrap.ENVIRONMENT / "notes.txt").write_text("mine")
    with pytest.raises(SystemExit, match="left alone"):
        bootstrap._install_project("all")
    assert not bootstrap.commands
