"""A second font for labels whose letters the first one lacks, such as Japanese class names."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec

from matplotlib import font_manager
from matplotlib.text import Text

Arguments = ParamSpec("Arguments")
_REGULAR_WEIGHT = 400


def with_fallback_fonts(plot: Callable[Arguments, Any]) -> Callable[Arguments, Any]:
    """Decorate a function that returns axes or a figure, so that its labels get the fonts they need."""

    @wraps(plot)
    def plot_legibly(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
        canvas = plot(*args, **kwargs)
        add_fallback_fonts(canvas)
        return canvas

    return plot_legibly


def add_fallback_fonts(canvas: Any) -> frozenset[str]:
    """Let each text on some axes or a figure fall back on an installed font that has its letters.

    The user's own font stays first. matplotlib takes each letter from the first font that has it.
    Gives the letters that no installed font has.
    """
    texts = [text for text in canvas.findobj(Text) if not text.get_text().isascii()]
    missing = frozenset(letter for text in texts for letter in _missing_letters(text))
    fallbacks, lacking = _families_with(missing)
    for text in texts:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *fallbacks])))
    return lacking


def _missing_letters(text: Text) -> frozenset[str]:
    letters = frozenset(text.get_text()) - {"\n"}
    return letters - _letters_in(font_manager.findfont(text.get_fontproperties()), letters)


def _letters_in(path: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # removed since matplotlib listed it, or a font of bitmaps
        return frozenset()
    return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))


@cache
def _families_with(letters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Installed font families that hold the letters, plain sans-serif ones first; and those left over."""
    fonts = [
        font
        for font in font_manager.fontManager.ttflist
        # matplotlib's Last Resort font has a box for every letter.
        if font.style == "normal" and not font.name.startswith("Last Resort")
    ]
    fonts.sort(key=lambda font: (font.weight != _REGULAR_WEIGHT, "Sans" not in font.name, font.name))
    families = []
    for font in fonts:
        if not letters:
            break
        held = _letters_in(font.fname, letters)
        if held:
            families.append(font.name)
            letters -= held
    return tuple(families), letters
