"""Output files: checked before the work starts, and written all or not at all."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from clusroc.errors import InputError
from clusroc.messages import Message, Part


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Write beside each target and then rename. After a failure every target is as it was."""
    with ExitStack() as cleanup:
        drafts = {}
        for path, data in contents.items():
            target = _target(path)
            drafts[path] = draft = _spare_name(target, cleanup)
            with _explained(path), draft.open("xb") as stream:
                if target.exists():  # results that were private stay so
                    shutil.copymode(target, draft)
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
        with ExitStack() as undo:
            for path, draft in drafts.items():
                target = _target(path)
                with _explained(path):
                    if target.is_file():
                        backup = _spare_name(target, cleanup)
                        os.replace(target, backup)
                        undo.callback(os.replace, backup, target)
                    os.replace(draft, target)
                undo.callback(target.unlink)
            undo.pop_all()


def _target(path: Path) -> Path:
    """A link is kept, and the file that it points to is replaced."""
    return Path(os.path.realpath(path))


def _spare_name(target: Path, cleanup: ExitStack) -> Path:
    spare = target.with_name(f".clusroc-{secrets.token_hex(8)}.tmp")
    cleanup.callback(lambda: spare.unlink() if os.path.lexists(spare) else None)
    return spare


def same_file(path: Path, other: Path) -> bool:
    if os.path.exists(path) and os.path.exists(other):
        return os.path.samefile(path, other)
    # Names that differ only in case are one file on Windows and macOS.
    return str(_target(path)).casefold() == str(_target(other)).casefold()


def check_writable(name: Part, path: Path) -> None:
    """``name`` is the argument that gave the path."""
    target, named = _target(path), Message(name, f" {str(path)!r}")
    if not os.path.isdir(target.parent):
        raise InputError(named, f": there is no folder {str(target.parent)!r}. Create it, or choose another.")
    with _explained(path), ExitStack() as cleanup:
        try:
            mode = os.stat(path).st_mode
        except FileNotFoundError:
            pass
        else:
            if not stat.S_ISREG(mode):
                kind = "a folder" if stat.S_ISDIR(mode) else "a device or a pipe"
                raise InputError(named, f" is {kind}. Give the name of a file.")
            target.open("r+b").close()  # fails if it is read-only, or open in Excel
        _spare_name(target, cleanup).touch(exist_ok=False)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror}. Close any program that has it open, or choose "
            "another name or folder. No file was changed."
        ) from error
