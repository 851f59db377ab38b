"""What the commands print, in either language. English is printed as the results give it.

The command line loads this first, so whatever is heavy is imported where it is used.
"""

import copy
from typing import TYPE_CHECKING

from pysnowcrab.core.messages import Message
from pysnowcrab.report.finished_text import japanese, terminal_catalogue
from pysnowcrab.report.language import Language, label, translate, worded

if TYPE_CHECKING:
    from pysnowcrab.core.display import Displayed


def said(text: object, lang: Language) -> str:
    """Return a message, a warning or an error in the language."""
    if isinstance(text, Exception) and len(text.args) == 1:
        text = text.args[0]
    if lang == "en":
        return str(text)
    if not isinstance(text, Message):
        return japanese(str(text))
    quoting = copy.copy(text)
    quoting.values = {name: _quoted(value, lang) for name, value in text.values.items()}
    return translate(quoting, lang)


def _quoted(value: object, lang: Language) -> object:
    """Translate a value that is a message, or a finished sentence such as an error."""
    is_text = isinstance(value, Message) or (isinstance(value, str) and value.endswith("."))
    return said(value, lang) if is_text else value


def shown(result: "Displayed", lang: Language) -> str:
    """Return a result's title, facts and main table."""
    if lang == "en":
        return repr(result)
    import pandas as pd

    from pysnowcrab.core.display import format_number
    from pysnowcrab.report.answers import answers
    from pysnowcrab.report.findings import Findings

    title, facts, table = result._describe()
    lines = [said(title, lang)]
    if isinstance(result, Findings):
        lines = [result._heading.title(lang)]
        with worded(result._wording):
            lines += [f"  {said(a.question, lang)}：{a.as_text(lang)}" for a in answers(result)]
        # The others are those answers again, as finished English.
        facts = {name: value for name, value in facts.items() if isinstance(value, Message)}
    for name, value in facts.items():
        text = format_number(value) if isinstance(value, float) else _word(value, lang)
        lines.append(f"  {_word(name, lang)}：{text}")
    if table is not None:
        # Where the rows are our quantities, the columns are the user's names.
        ours = [table.index.name] if table.index.name else list(table)
        table = table.reset_index(drop=not table.index.name)
        table = table.map(lambda cell: label(cell, lang) if isinstance(cell, str) else cell)
        table = table.rename(columns={name: label(name, lang) for name in ours})
        with pd.option_context("display.unicode.east_asian_width", True):
            lines.append(table.to_string(index=False, float_format=format_number, na_rep=""))
    return "\n".join(lines)


def _word(text: object, lang: Language) -> str:
    """Translate a fact or its name, which is ours even if it is a single word."""
    return terminal_catalogue().get(str(text)) or said(text, lang)
