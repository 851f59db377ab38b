"""The structure of the state-space model."""

from dataclasses import dataclass
from typing import Literal, get_args

from pysnowcrab.core.errors import InputError, require_choice, require_number

Errors = Literal["normal", "student-t"]


@dataclass(frozen=True, kw_only=True)
class StateSpaceSettings:
    """Which ages share parameters, and the form of the observation errors.

    Attributes
    ----------
    flat_f_from_age
        This age and all older ones share one F. By default the two oldest do, as in a VPA. With
        the oldest age, none do, and only the data tell old fish that hide from old fish that died.
    catch_sd_from_ages
        The ages at which a new observation SD of the catch starts. By default the youngest age
        has one SD and the rest another. With ``()``, all share one.
    observation_errors
        ``"normal"`` on the log scale, or ``"student-t"`` to give outliers less weight.
    """

    flat_f_from_age: int | None = None
    catch_sd_from_ages: tuple[int, ...] | None = None
    observation_errors: Errors = "normal"

    def __post_init__(self) -> None:
        require_choice("observation_errors", self.observation_errors, get_args(Errors))
        if self.flat_f_from_age is not None:
            require_number("flat_f_from_age", self.flat_f_from_age, at_least=0, whole=True)
            object.__setattr__(self, "flat_f_from_age", int(self.flat_f_from_age))
        if (ages := self.catch_sd_from_ages) is None:
            return
        if not isinstance(ages, list | tuple | range):
            raise InputError(f"catch_sd_from_ages lists ages, such as (2, 3); got {ages!r}.")
        for age in ages:
            require_number("Each of catch_sd_from_ages", age, at_least=0, whole=True)
        object.__setattr__(self, "catch_sd_from_ages", tuple(sorted(set(map(int, ages)))))
