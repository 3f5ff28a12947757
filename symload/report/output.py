"""Writing files so that a failure or Ctrl-C leaves all of them or none."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from symload.errors import SymloadError


def write_files(folder: str | os.PathLike[str], files: Mapping[str, str | bytes]) -> tuple[Path, ...]:
    """Writes these files, named relative to `folder`, and gives their paths. Text is written as UTF-8.

    Missing folders are made, and other files are left alone. On any failure the folder is as it was.
    """
    root = Path(folder)
    targets = tuple(root / name for name in files)
    with _refusing(root), ExitStack() as undo:
        _make_folder(root, undo)
        with _scratch(root) as scratch, ExitStack() as restore:
            for number, content in enumerate(files.values()):
                encoded = content.encode() if isinstance(content, str) else content
                (scratch / f"{number}.new").write_bytes(encoded)
            for number, target in enumerate(targets):
                _make_folder(target.parent, restore)
                _put(scratch / f"{number}.new", target, restore)
            restore.pop_all()
        undo.pop_all()
    return targets


def check_writable(folder: str | os.PathLike[str]) -> None:
    """Refuses a folder that cannot be made or written, before any long work. It leaves no trace."""
    if not isinstance(folder, str | os.PathLike):
        raise SymloadError(f"the folder to write to must be a path, not {type(folder).__name__}")
    root = Path(folder)
    with _refusing(root), ExitStack() as undo:
        _make_folder(root, undo)
        undo.enter_context(_scratch(root))


def _put(new: Path, target: Path, restore: ExitStack) -> None:
    if target.is_dir():
        raise SymloadError(f"cannot write {target}: it is a folder")
    if os.path.lexists(target):
        # A copy, and not a move, so that the name is never missing, even if the process is killed.
        old = shutil.copy2(target, new.with_suffix(".old"), follow_symlinks=False)
        restore.callback(os.replace, old, target)
    else:
        restore.callback(target.unlink, missing_ok=True)
    new.replace(target)


def _make_folder(folder: Path, undo: ExitStack) -> None:
    for each in (*reversed(folder.parents), folder):
        if each.is_dir():
            continue
        if each.exists():
            raise SymloadError(f"cannot write to {folder}: {each} is a file, not a folder")
        undo.callback(_remove_if_empty, each)
        each.mkdir(exist_ok=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """Inside the folder, since only a move within one file system is atomic."""
    with tempfile.TemporaryDirectory(prefix=".symload-", dir=folder, ignore_cleanup_errors=True) as name:
        yield Path(name)


@contextmanager
def _refusing(folder: Path) -> Iterator[None]:
    if "\0" in str(folder):
        raise SymloadError("a folder's name cannot hold a null character")
    try:
        yield
    except OSError as error:
        raise SymloadError(f"cannot write to {folder}: {(error.strerror or str(error)).lower()}") from None
