"""Write docs/api/: a page for each public name from its docstring, and one of the command's help."""

import inspect
import textwrap
from argparse import RawDescriptionHelpFormatter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from sphinx.application import Sphinx

import clusroc
from clusroc.cli.parser import build_parser

MODULES = (clusroc, clusroc.empirical, clusroc.multiclass, clusroc.datasets, clusroc.rcompat)
KINDS = {"function": "Functions", "class": "Results", "exception": "Errors and warnings"}


def heading(text: str, rule: str = "=") -> str:
    return f"{text}\n{rule * len(text)}\n\n"


def kind_of(public: Any) -> str:
    if not inspect.isclass(public):
        return "function"
    return "exception" if issubclass(public, Exception) else "class"


def page_name(module: ModuleType, name: str) -> str:
    """With the kind, as ``Fit`` and ``fit`` would be one file where case does not count."""
    return f"{module.__name__}/{kind_of(getattr(module, name))}-{name}"


def object_page(module: ModuleType, name: str) -> str:
    public = getattr(module, name)
    text = f"{heading(name)}.. currentmodule:: {module.__name__}\n\n"
    if module is not clusroc and getattr(clusroc, name, None) is public:
        return f"{text}.. class:: {name}\n\n   The same class as :class:`clusroc.{name}`.\n"
    text += f".. auto{kind_of(public)}:: {name}\n"
    if kind_of(public) == "class":  # its docstring lists the attributes
        methods = [own for own, _ in inspect.getmembers(public, inspect.isfunction) if own[0] != "_"]
        text += "\n" + "".join(f"   .. automethod:: {method}\n" for method in methods)
    return text


def module_pages(module: ModuleType) -> Iterator[tuple[str, str]]:
    names = sorted(name for name in module.__all__ if not inspect.ismodule(getattr(module, name)))
    text, listed = f"{heading(module.__name__)}.. automodule:: {module.__name__}\n\n", []
    for kind, title in KINDS.items():
        if own := [name for name in names if kind_of(getattr(module, name)) == kind]:
            text += f"{heading(title, '-')}.. autosummary::\n   :signatures: none\n\n"
            text += "".join(f"   {name}\n" for name in own) + "\n"
            listed += own
    text += ".. toctree::\n   :hidden:\n\n" + "".join(f"   {page_name(module, name)}\n" for name in listed)
    yield module.__name__, text
    yield from ((page_name(module, name), object_page(module, name)) for name in listed)


def command_page() -> str:
    text = heading("The command's options")
    for command in build_parser()[1].values():
        command.formatter_class = partial(RawDescriptionHelpFormatter, width=88)
        text += f"{heading(command.prog, '-')}.. code-block:: text\n\n"
        text += textwrap.indent(command.format_help(), "   ") + "\n"
    return text


def write_pages(app: Sphinx) -> None:
    folder = Path(app.confdir, "api")
    pages = dict(page for module in MODULES for page in module_pages(module)) | {"command": command_page()}
    wanted = {folder / f"{name}.rst": text for name, text in pages.items()}
    for stale in set(folder.rglob("*.rst")) - wanted.keys():
        stale.unlink()
    for path, text in wanted.items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:  # else Sphinx would read it again
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")


def hide_constructor(
    app: Sphinx, what: str, name: str, owner: Any, options: Any, signature: str | None, returns: Any
) -> tuple[str, None] | None:
    """Results are returned, never made by the user."""
    return ("", None) if what in ("class", "exception") and signature is not None else None


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-signature", hide_constructor)
    return {"parallel_read_safe": True}
