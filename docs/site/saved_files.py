"""The gallery's directives for what is saved as files: a report with its figures, and a page of plotly's."""

from contextlib import chdir
from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import clusroc


class SavedFiles(SphinxDirective):
    """Shows its code, runs it in the folder that the argument names, and links to the files that it saves.

    The code finds ``clusroc`` and ``patients``. Of a report's figures in "figures", ``:show:`` picks some.
    """

    required_arguments, has_content = 1, True
    option_spec: ClassVar[dict[str, Any]] = {"show": str.split}

    def run(self) -> list[nodes.Node]:
        folder, code = Path(self.env.doctreedir, "saved", self.arguments[0]), "\n".join(self.content)
        folder.mkdir(parents=True, exist_ok=True)
        for stale in filter(Path.is_file, list(folder.rglob("*"))):
            stale.unlink()
        with chdir(folder):
            exec(code, {"clusroc": clusroc, "patients": clusroc.datasets.load_memory_clinic()})
        files = sorted(filter(Path.is_file, folder.iterdir()))
        links = ", ".join(f":download:`{path.name} <{self.address(path)}>`" for path in files)
        text = [f"Download {links}."] * bool(files) + self.figures(folder / "figures")
        return [
            nodes.literal_block(code, code, language="python"),
            *self.parse_text_to_nodes("\n\n".join(text)),
        ]

    def address(self, path: Path) -> str:
        return "/" + path.relative_to(self.env.srcdir).as_posix()

    def figures(self, folder: Path) -> list[str]:
        if not folder.exists():
            return []
        lines = filter(None, (folder / "figure-captions.txt").read_text(encoding="utf-8").splitlines())
        captions = dict(line.replace("Figure ", "figure", 1).split(". ", 1) for line in lines)
        paths = {path.stem.partition("-")[2]: path for path in sorted(folder.glob("*.svg"))}
        return [
            f".. figure:: {self.address(paths[name])}\n   :alt: {name}\n   :figclass: from-report\n\n"
            f"   {captions[paths[name].stem.partition('-')[0]]}"
            for name in self.options.get("show", paths)
        ]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("saved-files", SavedFiles)
    return {"parallel_read_safe": True}
