import re
from html.parser import HTMLParser

import pandas as pd

from clusroc.results.render import as_html, as_text
from clusroc.results.table import Table

MARKUP = '<img src="x"> & $5 </table>'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data.strip())


def table_of(text):
    return Table(text, pd.DataFrame({text: [text], "vus": [0.5]}), ((text, text),), (text,))


def test_text_aligns_labels_left_and_numbers_right():
    frame = pd.DataFrame({"stage": ["a", "longer"], "mean": [1.5, -20.25]})
    table = Table("Title", frame, (("Marker", "tau"), ("N", "2")), ("Mind this.",))
    assert as_text(table).splitlines() == [
        "Title",
        "  Marker: tau",
        "  N:      2",
        "",
        "  stage     mean",
        "  a         1.50",
        "  longer  -20.25",
        "",
        "Note: Mind this.",
    ]


def test_markup_in_the_data_stays_text_in_every_place():
    page = Page(as_html(table_of(MARKUP)))
    assert page.tags == Page(as_html(table_of("plain"))).tags
    assert sum(text.rstrip(":") == MARKUP for text in page.texts) == 6


def test_control_characters_in_the_data_are_spelled_out():
    text = as_text(table_of("two\nlines\x1b[2J"))
    assert text.count(r"two\nlines\x1b[2J") == 6
    assert len(text.splitlines()) == len(as_text(table_of("plain")).splitlines())


def test_html_takes_its_colours_from_the_theme_and_keeps_mathjax_out():
    html = as_html(table_of("plain"))
    assert set(re.findall(r"(?:color|background):([^;\"]+)", html)) == {"inherit", "none"}
    assert "mathjax_ignore" in html.splitlines()[0]


def test_whole_shows_every_row():
    table = Table("Title", pd.DataFrame({"row": range(100)}))
    assert Page(as_html(table)).tags.count("td") == 21
    assert Page(as_html(table, whole=True)).tags.count("td") == 100
    assert as_text(table, whole=True).split()[2:] == [str(row) for row in range(100)]
