"""Gathers all that is wrong in an assessment, from checks that each stop at their first error."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from pysnowcrab.core.errors import InputError

T = TypeVar("T")


@dataclass
class Problems:
    """The problems so far, and the dotted keys whose values cannot be relied on."""

    lines: list[str] = field(default_factory=list)
    doubtful: set[str] = field(default_factory=set)

    def add(self, at: str, text: str) -> None:
        """Note a problem at a key."""
        self.doubtful.add(at)
        # The package's own messages often open with the name of the setting.
        self.lines.append(f"{at}: {text.removeprefix(at.rpartition('.')[2] + ': ')}")

    def is_clear(self, *keys: str) -> bool:
        """Say whether nothing is wrong at, inside or around the keys."""
        return not any(
            f"{at}.".startswith(f"{key}.") or key.startswith(f"{at}.")
            for key in keys
            for at in self.doubtful
        )

    @contextmanager
    def noting(self, at: str) -> Iterator[None]:
        """Note an InputError as a problem at a key, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.add(at, str(error))

    def refuse(self, name: str) -> None:
        """Raise one InputError that lists the problems, if there are any."""
        if len(self.lines) == 1:
            raise InputError(f"{name}: {self.lines[0]}")
        if self.lines:
            raise InputError(
                "\n  - ".join([f"{name} has {len(self.lines)} problems:", *self.lines])
            )

    def sift_tables(
        self,
        read: Callable[[dict[str, Any]], T],
        given: Mapping[str, Any],
        stand_ins: Mapping[str, Any],
    ) -> T | None:
        """Read the tables under ``[data]`` together or, if that fails, adding one at a time.

        Stand-ins hold the place of those that are needed. The first table sets the years or the
        ages, so nothing is returned without it.
        """
        try:
            return read(dict(given))
        except InputError:
            first, accepted, data = next(iter(given)), dict(stand_ins), None
        for key, table in given.items():
            if table is not None:
                with self.noting(f"data.{key}"):
                    data = read(accepted | {key: table})
                    accepted[key] = table
            if first not in accepted:
                break
        return data if self.is_clear(f"data.{first}") else None

    def sift_settings(
        self, build: Callable[[Any], object], settings: Any, *, keep: str = ""
    ) -> None:
        """Note why a model refuses its ``[settings]``, putting each culprit back to its default.

        `keep` names a setting that the others depend on.
        """

        def refusal(**changes: Any) -> str | None:
            try:
                build(replace(settings, **changes))
            except InputError as error:
                return str(error)
            return None

        usual = type(settings)()
        left = {each.name: getattr(usual, each.name) for each in fields(usual) if each.name != keep}
        left = {name: value for name, value in left.items() if value != getattr(settings, name)}
        undone: dict[str, Any] = {}
        while found := refusal(**undone):
            culprit = next((n for n in left if refusal(**undone, **{n: left[n]}) != found), None)
            # With no culprit, a later error may be the fault of a default that was put back.
            if culprit or not undone:
                self.add("settings" if culprit else "data", found)
            if culprit is None:
                return
            undone[culprit] = left.pop(culprit)
