"""Output files: checked before the work starts, and written all or not at all."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from clusroc.errors import InputError
from clusroc.messages import Message, Part


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Write beside each target and then rename. After a failure or Ctrl-C every target is as it was.

    One rename replaces a file, so at no moment is there none. Its earlier content keeps a spare name
    until all are replaced.
    """
    replacements = [_Replacement(path) for path in contents]
    try:
        for replacement in replacements:
            replacement.prepare(contents[replacement.path])
        for replacement in replacements:
            replacement.carry_out()
    except BaseException:
        # If this fails or is interrupted too, the spare files stay, and so nothing is lost.
        for replacement in replacements:
            replacement.undo()
        _remove_spares(replacements)
        raise
    _remove_spares(replacements)


class _Replacement:
    """One file's new content, on its way to the file's name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.target = _target(path)
        self.draft = _spare_name(self.target)
        self.backup = _spare_name(self.target)
        self.is_prepared = False

    def prepare(self, data: bytes) -> None:
        with _explained(self.path), self.draft.open("xb") as stream:
            if self.target.is_file():
                shutil.copymode(self.target, self.draft)  # results that were private stay so
                try:
                    os.link(self.target, self.backup)
                except OSError:  # some file systems have no hard links
                    shutil.copy2(self.target, self.backup)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        self.is_prepared = True

    def carry_out(self) -> None:
        with _explained(self.path):
            os.replace(self.draft, self.target)

    def undo(self) -> None:
        """The disk tells whether the rename took place, as Ctrl-C can come before a flag is set."""
        if not self.is_prepared or self.draft.exists():
            return
        if self.backup.exists():
            os.replace(self.backup, self.target)
        else:
            self.target.unlink(missing_ok=True)


def _remove_spares(replacements: list[_Replacement]) -> None:
    for replacement in replacements:
        for spare in (replacement.draft, replacement.backup):
            if os.path.lexists(spare):
                spare.unlink()


def _target(path: Path) -> Path:
    """A link is kept, and the file that it points to is replaced."""
    return Path(os.path.realpath(path))


def _spare_name(target: Path) -> Path:
    return target.with_name(f".clusroc-{secrets.token_hex(8)}.tmp")


def same_file(path: Path, other: Path) -> bool:
    if os.path.exists(path) and os.path.exists(other):
        return os.path.samefile(path, other)
    # Names that differ only in case are one file on Windows and macOS.
    return str(_target(path)).casefold() == str(_target(other)).casefold()


def check_writable(name: Part, path: Path) -> None:
    """Refuse a path that could not be written to. ``name`` is the argument that gave it."""
    target = _target(path)
    named = Message(name, f" {str(path)!r}")
    if not os.path.isdir(target.parent):
        raise InputError(named, f": there is no folder {str(target.parent)!r}. Create it, or choose another.")
    with _explained(path):
        try:
            mode = os.stat(path).st_mode
        except FileNotFoundError:
            pass
        else:
            if not stat.S_ISREG(mode):
                kind = "a folder" if stat.S_ISDIR(mode) else "a device or a pipe"
                raise InputError(named, f" is {kind}. Give the name of a file.")
            target.open("r+b").close()  # fails if it is read-only, or open in Excel
        trial = _spare_name(target)
        trial.touch(exist_ok=False)
        trial.unlink()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror}. Close any program that has it open, or choose "
            "another name or folder. No file was changed."
        ) from error
