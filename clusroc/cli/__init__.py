"""The ``clusroc`` command. Only `main` is public."""

import sys
from collections.abc import Sequence
from contextlib import suppress

from clusroc.cli import console
from clusroc.cli.spelling import in_flags
from clusroc.errors import ClusrocError

__all__ = ["main"]

# Exit statuses.
_BUG = 1
_MISTAKE = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command.

    Parameters
    ----------
    argv : list of str, optional
        The words after ``clusroc``. By default those that the process was started with.

    Returns
    -------
    int
        The exit status: 0, or 2 for a mistake in the input, 1 for a fault in clusroc, 130 after Ctrl-C.
    """
    words = [console.as_typed(str(word)) for word in (sys.argv[1:] if argv is None else argv)]
    try:
        _run(words)
    except SystemExit:  # argparse's way out after --help and --version
        with suppress(ClusrocError):
            console.show("", end="")
    except ClusrocError as error:
        return _fail(in_flags(error), _MISTAKE)
    except MemoryError:
        return _fail("Out of memory. Use fewer rows, columns, points or --jobs.", _MISTAKE)
    except KeyboardInterrupt:
        return _fail("Interrupted.", _INTERRUPTED)
    except Exception as error:
        if "--debug" in words:
            raise
        advice = "This is a fault in clusroc. Add --debug to see where, and please report it."
        return _fail(f"{type(error).__name__}: {error}. {advice}", _BUG)
    return 0


def _run(words: list[str]) -> None:
    # Imported here, so that Ctrl-C during the slow imports is handled too.
    from clusroc.cli.parser import command_module, parse

    args = parse(words)
    command_module(args.command).run(args)


def _fail(message: str, status: int) -> int:
    console.tell(f"clusroc: error: {message}")
    return status
