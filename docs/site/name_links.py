"""On the site, link a page's `fit.hum` or `empirical.auc` to its docstring. The Markdown stays plain."""

import re
from functools import reduce

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging

import clusroc

# What the pages call a module or a result, and its place under clusroc.
OWNERS = {
    "clusroc": [],
    "fit": ["Fit"],
    "report": ["Report"],
    "empirical": ["empirical"],
    "multiclass": ["multiclass"],
}
NAME = re.compile(rf"({'|'.join(OWNERS)})\.(?!py$|json$|html$|docx$|xlsx$)([\w.]+)(\(\))?")


def link_names(app: Sphinx, document: nodes.document) -> None:
    if not document["source"].endswith(".md"):
        return
    for literal in list(document.findall(nodes.literal)):
        found = NAME.fullmatch(literal.astext())
        if not found or literal.parent.tagname not in ("paragraph", "strong"):
            continue
        path = [*OWNERS[found[1]], *found[2].split(".")]
        try:
            reduce(getattr, path, clusroc)
        except AttributeError:
            logging.getLogger(__name__).warning("clusroc has no %s", found[0], location=literal)
        target = ".".join(["clusroc", *path])
        link = addnodes.pending_xref("", literal.deepcopy(), refdomain="py", reftype="obj", reftarget=target)
        literal.replace_self(link)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", link_names)
    return {"parallel_read_safe": True}
