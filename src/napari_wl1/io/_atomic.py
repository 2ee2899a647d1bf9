"""Writes that happen whole or not at all."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import mkdtemp
from uuid import uuid4


def is_zarr(path: str | os.PathLike[str]) -> bool:
    """Whether a path is the folder of a Zarr array or group."""
    return any(Path(path, name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def require_free(targets: Sequence[Path], overwrite: bool) -> None:
    """Refuse to write where that would fail, or would destroy something unasked."""
    for target in targets:
        if not target.parent.is_dir():
            raise FileNotFoundError(f"Cannot write {target}: there is no folder {target.parent}.")
        if target.is_dir() and not is_zarr(target):
            raise FileExistsError(f"{target} is a folder and not a Zarr store, so it is never replaced.")
        if os.path.lexists(target) and not overwrite:
            raise FileExistsError(f"{target} exists. To replace it, use overwrite=True (--overwrite).")


@contextmanager
def staged(targets: Sequence[Path], overwrite: bool) -> Iterator[list[Path]]:
    """Give paths to write to, and on success move them onto `targets`, which share a folder.

    The last target is the first to go and the last to appear, so a header never describes another file's data.
    """
    require_free(targets, overwrite)
    scratch = targets[0].with_name(f".wl1-{uuid4().hex}.partial")
    drafts = [scratch / target.name for target in targets]
    try:
        scratch.mkdir()
        yield drafts
        for draft in filter(Path.is_file, drafts):
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
        require_free(targets, overwrite)
        swap(drafts, targets)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(targets[-1])) from error  # the drafts' names would mean nothing
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def swap(drafts: Sequence[Path], targets: Sequence[Path]) -> None:
    """Move finished drafts onto their targets. What was there is deleted only once all of them are in place."""
    if len(drafts) == 1 and drafts[0].is_file() and not targets[0].is_dir():
        os.replace(drafts[0], targets[0])
        return
    aside = Path(mkdtemp(prefix=f"{targets[-1].name}.old-", dir=targets[-1].parent))
    old = [(target, aside / target.name) for target in reversed(targets) if os.path.lexists(target)]
    try:
        with ExitStack() as undo:
            for source, destination in [*old, *zip(drafts, targets, strict=True)]:
                os.replace(source, destination)
                undo.callback(os.replace, destination, source)
            undo.pop_all()
    except BaseException as error:
        if stranded := " and ".join(sorted(os.listdir(aside))):
            raise OSError(f"Cannot replace {targets[-1]} ({error}). Find the old {stranded} in {aside}.") from error
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)
