"""From the words that were typed to a command and its options."""

import argparse
from collections.abc import Callable, Collection
from importlib import import_module
from types import ModuleType
from typing import Any, NoReturn

from clusroc.cli.commands import COMMANDS
from clusroc.errors import InputError
from clusroc.version import __version__
from clusroc.wording import listing, suggestion


class OptionGroup:
    """Options under one heading of a command's help."""

    def __init__(self, parser: argparse.ArgumentParser, title: str) -> None:
        self._group = parser.add_argument_group(title)

    def value(
        self, flags: str, metavar: str, text: str, parse: Callable[[str], Any] | None = None, **settings: Any
    ) -> None:
        """An option that takes a value. ``flags`` may hold several spellings, with spaces between."""
        self._group.add_argument(*flags.split(), metavar=metavar, help=text, type=parse or str, **settings)

    def repeated(
        self, flags: str, metavar: str, text: str, parse: Callable[[str], Any] | None = None, **settings: Any
    ) -> None:
        """An option that may be given several times. Its values make a list."""
        self.value(flags, metavar, text, parse, action="append", default=[], **settings)

    def lists(self, flags: str, metavar: str, text: str, parse: Callable[[str], list[Any]]) -> None:
        """An option that takes a list and may be given several times. The lists are joined."""
        self.value(flags, metavar, text, parse, action="extend", default=[])

    def switch(self, flag: str, text: str, *, or_not: bool = False) -> None:
        """An option without a value. With ``or_not`` it has a --no- form too, and is None by default."""
        action: Any = argparse.BooleanOptionalAction if or_not else "store_true"
        self._group.add_argument(flag, help=text, action=action)


class Parser(argparse.ArgumentParser):
    """Takes no abbreviations, as a new option would break them, and raises a mistake as `InputError`."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def group(self, title: str) -> OptionGroup:
        return OptionGroup(self, title)

    def error(self, message: str) -> NoReturn:
        stop = "" if message.endswith((".", "?")) else "."
        raise InputError(f"{message.removeprefix('argument ')}{stop} See '{self.prog} --help'.")

    def flags(self, *, with_value: bool = False) -> list[str]:
        actions = [action for action in self._actions if action.nargs != 0 or not with_value]
        return [flag for action in actions for flag in action.option_strings]


def command_module(name: str) -> ModuleType:
    return import_module(f"clusroc.cli.commands.{name}")


def parse(words: list[str]) -> argparse.Namespace:
    """The options, and as ``words`` what was typed, with each value joined to its flag by '='."""
    parser, commands = build_parser(only=words[:1])
    if not words:
        parser.error(f"Name a command: {listing(COMMANDS, quote=False)}")
    command = commands.get(words[0], parser)
    if command is not parser:
        words = _with_values_joined(words, command)
    args, others = parser.parse_known_args(words)
    if others:
        command.error(
            f"Unexpected {listing(others)}. Write a list with commas and no spaces, as in --order a,b,c, and "
            "put quotes around a formula or a name with spaces"
        )
    args.words = words
    return args


def _with_values_joined(words: list[str], command: Parser) -> list[str]:
    """argparse would take a value such as -1,1 for a flag, and report a misspelt flag as a missing one."""
    known = command.flags()
    with_value = command.flags(with_value=True)
    joined: list[str] = []
    for word in words:
        flag = word.partition("=")[0]
        is_long_flag = word.startswith("--")
        if joined and joined[-1] in with_value and not is_long_flag and word != "-h":
            joined[-1] += f"={word}"
        elif is_long_flag and flag not in known and word != "--":
            command.error(f"There is no option {flag}.{suggestion(flag, known)}")
        else:
            joined.append(word)
    return joined


def build_parser(only: Collection[str] = COMMANDS) -> tuple[Parser, dict[str, Parser]]:
    """The main parser and each command's. The commands in ``only`` get their options, which loads them."""
    parser = Parser(
        prog="clusroc",
        description="How well a marker separates 2 to 8 ordered classes, with or without clusters.",
        epilog="Start with 'clusroc demo'. 'clusroc COMMAND --help' lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"clusroc {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {}
    for name, summary in COMMANDS.items():
        command = subparsers.add_parser(name, prog=f"clusroc {name}", help=summary, description=summary)
        commands[name] = command
        if name not in only:
            continue
        module = command_module(name)
        command.usage = f"%(prog)s {module.USAGE}"
        command.epilog = f"example:\n  {module.EXAMPLE}"
        command.add_argument("--debug", action="store_true", help="show the traceback of a fault in clusroc")
        module.add_arguments(command)
    return parser, commands
