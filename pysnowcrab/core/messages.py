"""English text that remembers its template, so that a report can translate it."""

from collections.abc import Iterable
from functools import reduce
from typing import Any, Self


class Message(str):
    """A formatted string that keeps its template and values.

    The template must be a literal at the call: the tests collect the templates from the source
    and ask for a Japanese version of each. Values that are messages are translated in turn.
    """

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        """Fill `template`, in `str.format` syntax, with `values`."""
        message = super().__new__(cls, template.format(**values))
        message.template = template
        message.values = values
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.values


def to_json(text: Any) -> Any:
    """Return a text as JSON can hold it: a message with its template, if its values allow."""
    if not isinstance(text, Message):
        return text.item() if hasattr(text, "dtype") and not text.shape else text
    values = {name: to_json(each) for name, each in text.values.items()}
    if all(isinstance(each, str | int | float | None) for each in map(from_json, values.values())):
        return {"template": text.template, "values": values}
    return str(text)


def from_json(stored: Any) -> Any:
    """Undo `to_json`."""
    if not (isinstance(stored, dict) and "template" in stored):
        return stored
    values = {name: from_json(each) for name, each in stored["values"].items()}
    return Message.__new__(Message, stored["template"], **values)


def joined(names: Iterable[str]) -> str:
    """Join one or more names with the commas of either language."""
    return reduce(lambda left, name: Message("{first}, {second}", first=left, second=name), names)
