"""A MkDocs hook that turns formulas into MathML, which browsers draw without a script."""

import html
import re

from latex2mathml.converter import convert

# As pymdownx.arithmatex marks them.
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def _mathml(found):
    # GitHub needs "aligned", which the converter knows only under this other name.
    latex = html.unescape(found[2]).replace("{aligned}", "{align*}")
    return convert(latex, display="inline" if found[1] == "span" else "block")


def on_page_content(content, **_):
    """Convert each formula of a page."""
    return FORMULA.sub(_mathml, content)
