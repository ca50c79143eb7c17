"""Sphinx's settings. The sources are the whole repository, so that one relative link serves it and the site.

Run ``make docs``. The build uses no network, and shows the notebooks' stored outputs.
"""

import shutil
import sys
from pathlib import Path

from sphinx.application import Sphinx

from clusroc import __version__

sys.path.insert(0, str(Path(__file__).with_name("site")))

CONTENTS = {
    "Start": ["docs/walkthrough", "docs/models", "docs/glossary", "docs/choosing-a-measure"],
    "Guide": [
        "docs/files",
        "docs/command-line",
        "docs/report",
        "docs/operating-points",
        "docs/rules",
        "docs/sites",
        "docs/scores",
        "docs/readers",
        "docs/risks",
        "docs/comparing",
        "docs/planning",
        "docs/inference",
        "docs/empirical",
        "docs/multiclass",
        "docs/screening",
        "docs/figures",
        "docs/gallery",
        "docs/from-r",
    ],
    "Reference": ["docs/reference", "docs/api/*"],
    "Background": ["docs/methods", "docs/evidence", "docs/performance", "datasets/README"],
    "Notebooks": ["notebooks/tour", "notebooks/*"],
    "Project": ["CHANGELOG", "CONTRIBUTING"],
}

project, release = "clusroc", __version__
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "docs/*.rst", "docs/api/**", "datasets/*.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "clusroc*", "dist", "docs/site", "tests"]
templates_path = ["site/templates"]
extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "api_pages",
    "name_links",
    "saved_files",
]

myst_heading_anchors = 3
nb_execution_mode = "off"

smartquotes = False  # quotes in docstrings are code
default_role = "py:obj"
autodoc_typehints = "none"
autosummary_generate = False  # api_pages writes them
napoleon_google_docstring = False
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

plot_formats = [("png", 110)]
plot_include_source = True
plot_html_show_formats = plot_html_show_source_link = False

html_theme = "pydata_sphinx_theme"
html_title = f"clusroc {release}"
html_static_path, html_css_files = ["site/static"], ["manual.css"]
html_sidebars = {"**": ["contents"]}
html_copy_source = html_show_copyright = False
html_theme_options = {"navbar_center": [], "secondary_sidebar_items": ["page-toc"], "show_toc_level": 2}


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """The pages hold no directives, so that they read as plain Markdown."""
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            entries = "\n".join(pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:glob:\n:caption: {caption}\n\n{entries}\n```\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
