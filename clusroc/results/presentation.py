"""The parts in which a result presents itself. The terminal, a notebook and every report show these."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape

import pandas as pd

from clusroc.aliases import Axes, Figure
from clusroc.results.render import TEXT_WIDTH, as_html, as_text
from clusroc.results.table import Table, printable

# The width of a journal's column, and of its page.
COLUMN_INCHES = 3.5
PAGE_INCHES = 6.5


@dataclass(frozen=True, eq=False)
class PrintedTable:
    """A table as a journal prints it.

    Attributes
    ----------
    name : str
        A word or two, such as a workbook's sheet can take.
    caption : str
    frame : pandas.DataFrame
        All text, with words for headers.
    n_labels : int
        How many columns, from the left, name the rows.
    notes : sequence of str
    in_terminal : bool
        False for a table that only a written report or a notebook has room for. Its notes are then not
        printed either, so repeat any warning among the presentation's notes.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    n_labels: int = 1
    notes: Sequence[str] = ()
    in_terminal: bool = True

    @property
    def rows(self) -> list[list[str]]:
        """The header first."""
        rows = [self.frame.columns, *self.frame.to_numpy().tolist()]
        return [[printable(str(cell)) for cell in row] for row in rows]

    def for_screen(self) -> Table:
        """The same table, to show in a terminal or a notebook."""
        numbers = tuple(self.frame.columns[self.n_labels :])
        return Table(self.caption, self.frame, notes=tuple(self.notes), right=numbers)


@dataclass(frozen=True, eq=False)
class PrintedFigure:
    """A figure that is drawn only if a report needs it.

    Attributes
    ----------
    name : str
        A word for the name of its file.
    title, legend : str
        The caption's first phrase, and the sentences that explain the figure.
    draw : callable
        Fills an empty matplotlib Figure.
    height, width : float
        In inches.
    """

    name: str
    title: str
    legend: str
    draw: Callable[[Figure], object]
    height: float
    width: float = COLUMN_INCHES


@dataclass(frozen=True)
class Callout:
    """A paragraph in a box, under the summary.

    Attributes
    ----------
    lead, text : str
        A sentence in bold, and what follows it.
    is_alert : bool
        Whether the reader must act on it. Only a box that is no alert is green.
    command : str or None
        A command to run, as the text advises.
    replaces : sequence of str
        Warnings that say the same, which a report then leaves out.
    """

    lead: str
    text: str
    is_alert: bool
    command: str | None = None
    replaces: Sequence[str] = ()

    @property
    def paragraph(self) -> str:
        return self.lead + " " + self.text if self.text else self.lead


def on_axes(plot: Callable[[Axes], object]) -> Callable[[Figure], None]:
    """A `PrintedFigure`'s ``draw``, from a function that takes axes."""

    def draw(figure: Figure) -> None:
        ax = figure.add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
        plot(ax)

    return draw


@dataclass(frozen=True, eq=False)
class Presentation:
    """What a result has to say, in no format.

    Attributes
    ----------
    title : str
        The heading of its section.
    summary : sequence of str
        The answer, as short paragraphs in a clinician's words.
    tables, figures : sequence
        Those of a report's main part. The terminal shows these tables too.
    appendix : sequence
        Tables and figures that only some readers want.
    notes : sequence of str
        Warnings and remarks.
    methods : str
        Sentences for a paper's methods.
    references : sequence of str
        The works that ``methods`` cites, in full.
    frames : mapping of pandas.DataFrame
        The numbers at full precision, under their keys in JSON and CSV.
    introduction : sequence of str
        Paragraphs that open its section of a written report, and say how to read the tables.
    callouts : sequence of Callout
    """

    title: str
    summary: Sequence[str] = ()
    tables: Sequence[PrintedTable] = ()
    figures: Sequence[PrintedFigure] = ()
    appendix: Sequence[PrintedTable | PrintedFigure] = ()
    notes: Sequence[str] = ()
    methods: str = ""
    references: Sequence[str] = ()
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    introduction: Sequence[str] = ()
    callouts: Sequence[Callout] = ()

    def as_text(self) -> str:
        """The summary, the main tables and the notes."""
        paragraphs = [textwrap.fill(printable(text), TEXT_WIDTH) for text in self._paragraphs()]
        tables = [as_text(table) for table in self._screen_tables()]
        return "\n\n".join([printable(self.title), *paragraphs, *tables])

    def as_html(self) -> str:
        """The summary, the main tables and the notes."""
        paragraphs = "".join(f"<p>{escape(text)}</p>" for text in self._paragraphs())
        opening = (
            '<div class="clusroc tex2jax_ignore mathjax_ignore" style="max-width:60em">'
            f"<p><b>{escape(self.title)}</b></p>{paragraphs}</div>"
        )
        return "\n".join([opening, *map(as_html, self._screen_tables())])

    def _paragraphs(self) -> list[str]:
        return [*self.summary, *(callout.paragraph for callout in self.callouts)]

    def _screen_tables(self) -> list[Table]:
        """The notes come last, under a table without a title or columns."""
        tables = [table.for_screen() for table in self.tables]
        if self.notes:
            tables.append(Table("", pd.DataFrame(), notes=tuple(self.notes)))
        return tables
