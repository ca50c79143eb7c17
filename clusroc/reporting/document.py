"""A report in no format: presentations arranged as a summary, sections, methods and an appendix."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from clusroc.messages import Speller, respelled
from clusroc.reporting.canvas import Drawing
from clusroc.reporting.references import reference_list
from clusroc.reporting.settings import Provenance, versions
from clusroc.results.presentation import Callout, Presentation, PrintedFigure, PrintedTable
from clusroc.version import __version__

SOFTWARE = f"Analyses used clusroc {__version__}, a Python port of the R package ClusROC (To et al., 2023)."
WARNINGS = "Warnings and notes"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Command:
    text: str


# A string is a paragraph.
Block: TypeAlias = str | PrintedTable | PrintedFigure | Bullets | Command | Callout


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    is_small_print: bool = False
    in_appendix: bool = False


@dataclass(frozen=True)
class Document:
    """``drawings`` keeps the figures that have been drawn, and may be shared with another document."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    drawings: dict[PrintedFigure, Drawing] = field(default_factory=dict)

    @property
    def blocks(self) -> list[Block]:
        return [block for section in self.sections for block in section.blocks]

    @property
    def tables(self) -> list[PrintedTable]:
        return [block for block in self.blocks if isinstance(block, PrintedTable)]

    @property
    def figures(self) -> list[PrintedFigure]:
        return [block for block in self.blocks if isinstance(block, PrintedFigure)]

    def label(self, block: PrintedTable | PrintedFigure) -> str:
        """'Table 2' or 'Figure 1'."""
        if isinstance(block, PrintedTable):
            return f"Table {self.tables.index(block) + 1}"
        return f"Figure {self.figures.index(block) + 1}"

    def drawing(self, figure: PrintedFigure) -> Drawing:
        return self.drawings.setdefault(figure, Drawing(figure))


class Editor:
    """Puts text into the front's words, and lets each note through only once.

    ``said_later`` are the warnings that a command prints itself, after the report.
    """

    def __init__(self, spell: Speller, said_later: Iterable[str] = ()) -> None:
        self._spell = spell
        self._said_later = set(map(self.text, said_later))
        self._said = set(self._said_later)

    def text(self, message: str) -> str:
        return respelled(message, self._spell)

    def notes(self, messages: Iterable[str]) -> list[str]:
        """Those that have not been said yet."""
        texts = dict.fromkeys(map(self.text, messages))
        unsaid = [text for text in texts if text and text not in self._said]
        self._said.update(unsaid)
        return unsaid

    def block(self, block: Block) -> Block:
        if isinstance(block, str):
            self._said.add(self.text(block))
            return self.text(block)
        if isinstance(block, Callout):
            return self._callout(block)
        return self.table(block) if isinstance(block, PrintedTable) else block

    def _callout(self, callout: Callout) -> Callout:
        replaced = set(map(self.text, callout.replaces))
        self._said.update(replaced)
        if replaced & self._said_later:
            return replace(callout, text="The warning below says why, and what to do.")
        return replace(callout, text=self.text(callout.text))

    def table(self, table: PrintedTable) -> PrintedTable:
        return replace(table, notes=self.notes(table.notes))

    def summary(self, presentations: Sequence[Presentation]) -> list[Block]:
        """The answers, and then the boxes."""
        blocks: list[Block] = [paragraph for part in presentations for paragraph in part.summary]
        for part in presentations:
            for callout in part.callouts:
                blocks.append(callout)
                if callout.command is not None:
                    blocks.append(Command(callout.command))
        return [self.block(block) for block in blocks]


def paragraph_of(block: Block) -> str:
    """A block of the summary as plain text."""
    if isinstance(block, Callout):
        return block.paragraph
    return block.text if isinstance(block, Command) else str(block)


def methods_of(presentations: Sequence[Presentation]) -> str:
    paragraphs = dict.fromkeys(part.methods for part in presentations if part.methods)
    return " ".join(filter(None, ["\n\n".join(paragraphs), SOFTWARE]))


def references_of(presentations: Sequence[Presentation]) -> list[str]:
    supplied = [work for part in presentations for work in part.references]
    return reference_list(methods_of(presentations), supplied)


def arrange(
    title: str,
    presentations: Sequence[Presentation],
    supplements: Sequence[Presentation],
    origin: Provenance,
    spell: Speller,
) -> Document:
    """``supplements`` go into the appendix whole, their summaries too."""
    editor = Editor(spell)
    summary = editor.summary(presentations)
    body = []
    for part in presentations:
        blocks = [editor.block(block) for block in _main_blocks(part)]
        body.append(Section("Results" if part.title == title else part.title, blocks))

    notes = editor.notes([*origin.warnings, *(note for part in presentations for note in part.notes)])
    if notes:
        summary.append(f"See also “{WARNINGS}” ({len(notes)}), before the methods.")

    appendix = []
    for part in presentations:
        blocks = [editor.block(block) for block in part.appendix]
        heading = "Appendix" if part.title == title else f"Appendix: {part.title}"
        appendix.append(Section(heading, blocks, in_appendix=True))
    for part in supplements:
        contents: list[Block] = [*part.summary, *_main_blocks(part), *part.appendix]
        blocks = [editor.block(block) for block in contents]
        blocks += editor.notes(part.notes)
        appendix.append(Section(f"Appendix: {part.title}", blocks, in_appendix=True))

    every_part = [*presentations, *supplements]
    sections = [
        Section("Summary", summary),
        *body,
        Section(WARNINGS, [Bullets(notes)] if notes else []),
        Section("Methods", methods_of(every_part).split("\n\n")),
        Section("References", [Bullets(references_of(every_part))], is_small_print=True),
        Section("To repeat this analysis", _how_to_repeat(origin), is_small_print=True),
        *appendix,
    ]
    subtitle = "" if origin.file_name is None else f"Data: {origin.file_name}"
    return Document(title, subtitle, [section for section in sections if section.blocks])


def _main_blocks(part: Presentation) -> list[Block]:
    return [*part.introduction, *part.tables, *part.figures]


def _how_to_repeat(origin: Provenance) -> list[Block]:
    facts = ["Versions: " + ", ".join(f"{name} {number}" for name, number in versions().items())]
    if origin.seed is not None:
        facts.append(f"Seed: {origin.seed}")
    if origin.file_name is not None:
        digest = f", SHA-256 {origin.sha256}" if origin.sha256 else ""
        facts.append(f"Data: {origin.file_name}{digest}")
    if origin.command is None:
        return [Bullets(facts)]
    return [Command(origin.command), Bullets(facts)]
