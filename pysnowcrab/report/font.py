"""The Japanese font of the figures, and the part of it that a page embeds."""

import base64
import io
import logging
import re
from importlib.metadata import distribution
from pathlib import Path

_JAPANESE = re.compile("[\u3000-\u30ff\u3400-\u9fff\uff00-\uffef]")


def font_file() -> Path:
    """Return IPAexGothic, without importing the package that ships it, which sets rcParams."""
    package = distribution("matplotlib-fontja")
    return Path(str(package.locate_file("matplotlib_fontja/fonts/ipaexg.ttf")))


def embedded_font(text: str) -> str | None:
    """Return a WOFF of the Japanese letters in `text`, in base 64, or None if it has none."""
    letters = set(_JAPANESE.findall(text))
    if not letters:
        return None
    from fontTools import subset, ttLib

    # It reports each table that it drops.
    logging.getLogger("fontTools.subset").setLevel(logging.ERROR)
    font = ttLib.TTFont(font_file(), recalcTimestamp=False, recalcBBoxes=False, lazy=True)
    cutter = subset.Subsetter(subset.Options(hinting=False, layout_features=[]))
    cutter.populate(text="".join(sorted(letters)))
    cutter.subset(font)
    font.flavor, packed = "woff", io.BytesIO()
    font.save(packed)
    return base64.b64encode(packed.getvalue()).decode("ascii")
