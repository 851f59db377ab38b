"""The package's errors and warning, and the wording that they share."""

import difflib
import math
import numbers
from collections.abc import Hashable, Iterable
from typing import Any, get_args


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the place and the fix."""


class EngineError(RuntimeError):
    """A Stan engine is missing, or stopped without a result."""


class AssessmentWarning(UserWarning):
    """A result was returned, but something about it needs the analyst's attention."""


def suggest(name: object, known: Iterable[object]) -> str:
    """Return a sentence with the nearest known name, or else with all of them."""
    names = [str(each) for each in known]
    by_folded = {each.casefold(): each for each in names}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"Use one of: {', '.join(names)}."


def require_choice(setting: str, value: object, choices: Iterable[object]) -> None:
    """Raise an InputError unless `value` is one of `choices`."""
    allowed = list(choices)
    # An array cannot be compared with the choices.
    if not isinstance(value, Hashable) or value not in allowed:
        raise InputError(f"{setting}: {value!r} is not known. {suggest(value, allowed)}")


def require_type(setting: str, value: object, kind: Any) -> None:
    """Raise an InputError unless `value` is of `kind`, a class or a union of classes."""
    if not isinstance(value, kind):
        wanted = [each.__name__ for each in get_args(kind) or [kind] if each is not type(None)]
        raise InputError(f"{setting} must be a {' or '.join(wanted)}; got {type(value).__name__}.")


def require_number(
    setting: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    whole: bool = False,
) -> None:
    """Raise an InputError, with the allowed range, unless `value` is a finite number in it."""
    kind = numbers.Integral if whole else numbers.Real
    if isinstance(value, kind) and not isinstance(value, bool):
        number = float(value)  # type: ignore[arg-type]
        if (
            math.isfinite(number)
            and (above is None or number > above)
            and (at_least is None or number >= at_least)
            and (below is None or number < below)
            and (at_most is None or number <= at_most)
        ):
            return
    bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    allowed = " and ".join(f"{word} {end:,.10g}" for word, end in bounds.items() if end is not None)
    wanted = "a whole number" if whole else "a number"
    shown = value if isinstance(value, numbers.Number) else repr(value)
    raise InputError(f"{setting} must be {wanted}{', ' if allowed else ''}{allowed}; got {shown}.")


def one_or_several(given: Any) -> list[Any]:
    """Return a setting that takes one value or several as a list. Text is one value."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
