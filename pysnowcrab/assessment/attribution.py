"""Splits a change in advice into steps, by running the assessment again with one change more."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pysnowcrab.assessment.advising import advised_forecast
from pysnowcrab.assessment.compared import Compared
from pysnowcrab.assessment.differences import (
    changed_files,
    changed_inputs,
    changed_settings,
    is_revised,
)
from pysnowcrab.assessment.result import Assessment
from pysnowcrab.assessment.reuse import source_digest
from pysnowcrab.assessment.settings import part_of
from pysnowcrab.core.errors import AssessmentWarning, EngineError, InputError
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.diagnostics.store import fingerprint
from pysnowcrab.specification.sections import Prepared, Run, StockFile
from pysnowcrab.stock.abilities import Sampled, offered
from pysnowcrab.stock.fit import Fit

STEPS = {
    "year": Message("The year moving on"),
    "software": Message("Software"),
    "revised_data": Message("Revised data"),
    "new_data": Message("New data"),
    "model_settings": Message("Model settings"),
    "advice_settings": Message("Advice settings"),
    "seed": Message("Random numbers"),
    "unexplained": Message("Unexplained"),
}
_NOT_WHOLE = Message(
    "A folder has no assessment.nc that can be opened; those of the first release have none."
)
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Step:
    """The advised catch in tonnes once the causes in `names` are added to all those before."""

    names: tuple[str, ...]
    catch: float
    remark: str = ""

    @property
    def caption(self) -> str:
        """The causes, in words."""
        return joined(STEPS[name] for name in self.names)


def attribute(old: Compared, new: Compared, *, rerun: bool, progress: bool) -> list[Step]:
    """Return the steps from the old advice to the new. The last one's catch is the new advice.

    A step that cannot be run is joined with the next one that can, and says why.
    """
    path = _Path(old, new, rerun, progress)
    steps: list[Step] = []
    waiting: dict[str, str] = {}
    for name, run in path.steps().items():
        level = steps[-1].catch if steps else old.catch
        if run is None:
            steps.append(Step((name,), level, Message("Nothing differs.")))
            continue
        try:
            with warnings.catch_warnings(action="ignore", category=AssessmentWarning):
                catch, remark = run()
        except (InputError, EngineError) as error:
            waiting[name] = error.args[0]
            continue
        # The new advice may have been read back from text.
        catch = new.catch if math.isclose(catch, new.catch, rel_tol=_ROUNDING) else catch
        steps.append(Step((*waiting, name), catch, _joint_remark(waiting, remark)))
        waiting = {}
    if waiting:
        reason = next(iter(waiting.values()))
        rest = Message("Not run, so this is the rest of the change. {reason}", reason=reason)
        steps.append(Step(tuple(waiting), new.catch, rest))
    elif steps[-1].catch != new.catch:
        rest = Message("With every change made, the rerun still differs from the newer report.")
        steps.append(Step(("unexplained",), new.catch, rest))
    return steps


def _joint_remark(waiting: dict[str, str], remark: str) -> str:
    if not waiting:
        return remark
    reason = next(iter(waiting.values()))
    return Message("These cannot be told apart. {reason} {remark}", reason=reason, remark=remark)


_Result = tuple[float, str]


@dataclass(frozen=True)
class _Path:
    """The assessments on the way from the old one to the new, each with one change more."""

    old: Compared
    new: Compared
    rerun: bool
    progress: bool

    def steps(self) -> dict[str, Callable[[], _Result] | None]:
        """Return how each step is run, or None if nothing differs."""
        old, new = self.old, self.new
        settings = changed_settings(old, new)
        parts = {"data", "model", "advice"} if settings is None else set(map(part_of, settings))
        if self._sampled_models_differ():
            parts.add("model")
        more_years = new.last_year != old.last_year
        revised = "data" in parts or bool(changed_files(old, new))
        if more_years and (cut := self._cut_data()) is not None:
            revised = is_revised(old.data, cut)
        elif not more_years and self._same_kind_of_data():
            revised = revised or bool(changed_inputs(old.data, new.data))
        reseeded = old.summary["seed"] != new.summary["seed"]

        def on_new_data() -> _Result:
            stock = self._refitted(new.data) if "model" in parts else self._whole(new).stock
            return self._advice(stock, self._old_file(), old)

        def on_revised_data() -> _Result:
            if not more_years:
                return on_new_data()
            file = self._whole(old)._file
            if (cut := self._cut_data()) is None:
                year = old.last_year
                raise InputError(Message("The newer data cannot be cut back to {year}.", year=year))
            return self._advice(self._refitted(cut), file, old)

        def by_new_model() -> _Result:
            # A model may have keys of its own that only its advice reads.
            file = self._old_file() if "advice" in parts else self._whole(new)._file
            return self._advice(self._whole(new).stock, file, old)

        def by_new_settings() -> _Result:
            return self._advice(self._whole(new).stock, self._whole(new)._file, old)

        def by_new_seed() -> _Result:
            return self._advice(self._whole(new).stock, self._whole(new)._file, new)

        def by_this_software() -> _Result:
            stock = self._whole(old).stock if old.data is None else self._refitted(old.data)
            return self._advice(stock, self._whole(old)._file, old)

        steps = {
            "year": self._year_on if new.advice_year != old.advice_year else None,
            "software": by_this_software if self._software_differs() else None,
            "revised_data": on_revised_data if revised else None,
            "new_data": on_new_data if more_years else None,
            "model_settings": by_new_model if "model" in parts else None,
            "advice_settings": by_new_settings if "advice" in parts else None,
            "seed": by_new_seed if reseeded else None,
        }
        return {n: run for n, run in steps.items() if run or n not in ("software", "seed")}

    def _software_differs(self) -> bool:
        old, new = self.old, self.new
        if old.whole is not None:
            libraries = old.summary["versions"] != new.summary["versions"]
            return libraries or old.whole._source != source_digest()
        releases = {each.summary["versions"]["pysnowcrab"] for each in (old, new)}
        return new.whole is not None or len(releases) > 1

    def _sampled_models_differ(self) -> bool:
        """Say whether the settings differ that the fits took from tables, as the crab's M."""
        stocks = [each.stock for each in (self.old, self.new)]
        if None in stocks:
            return False
        settings = [
            [getattr(part, "settings", None) for part in stock._parts() if offered(part, Sampled)]
            for stock in stocks
            if stock is not None
        ]
        return fingerprint(settings[0]) != fingerprint(settings[1])

    def _same_kind_of_data(self) -> bool:
        return self.old.data is not None and type(self.old.data) is type(self.new.data)

    def _cut_data(self) -> Any:
        """Return the new data as far as the old last year, or None if they cannot be cut so."""
        if not self._same_kind_of_data() or self.new.last_year < self.old.last_year:
            return None
        try:
            return self.new.data.until(self.old.last_year)
        except InputError:
            return None

    def _year_on(self) -> _Result:
        forecast, year = self.old.forecast("catch"), self.new.advice_year
        if forecast is None or year not in forecast.index:
            raise InputError(Message("The older forecast does not hold {year}.", year=year))
        remark = Message("The older assessment's own forecast for {year}.", year=year)
        return float(forecast["mean"][year]), remark

    def _whole(self, side: Compared) -> Assessment:
        if not self.rerun:
            raise InputError(Message("No reruns were asked for."))
        if side.whole is None:
            raise InputError(_NOT_WHOLE)
        return side.whole

    def _run(self, side: Compared) -> Run:
        whole = self._whole(side)
        return {"engine": whole._file.engine, "seed": whole.seed, "progress": self.progress}

    def _old_file(self) -> StockFile:
        """Return the old settings for the new data, without the years that have now passed."""
        file, last, first = self._whole(self.old)._file, self.new.last_year, self.new.advice_year
        if last == self.old.last_year:
            return file

        def since(by_year: Any, start: int) -> Any:
            return {year: each for year, each in (by_year or {}).items() if year >= start} or None

        plan = file.projection
        moved = {
            "first_rule_year": first,
            "fixed_catch": since(plan.fixed_catch, last + 1),
            "beta_by_year": since(plan.beta_by_year, first),
        }
        return file.model_copy(update={"projection": plan.model_copy(update=moved)})

    def _refitted(self, data: Any) -> Fit:
        """Fit the old model, with its old settings and seed, to these data."""
        old = self._whole(self.old)
        if (
            data is None
            or type(data) is not type(self.old.data)
            or _members(data) != _members(self.old.data)
        ):
            raise InputError(Message("The older model cannot be fitted to the newer data."))
        fit: Any = old.fit
        sampled = offered(old.fit, Sampled)
        if old._file.ensemble is not None or sampled is not None:
            return fit.refit(data)
        # From the file, since a search or a bootstrap may belong to the fit.
        return old._file.fit(Prepared(data, data.years.tolist(), ()), self._run(self.old)).stock

    def _advice(self, stock: Fit, file: StockFile, seeded: Compared) -> _Result:
        forecast = advised_forecast(file, stock, self._run(seeded))
        catch = forecast.catch_advice(year=self.new.advice_year)["mean"].iloc[0]
        failed = [each.name for each in stock.check() + forecast.check() if each.verdict == "fail"]
        remark = Message("This rerun FAILED a check: {name}.", name=failed[0]) if failed else ""
        return float(catch), remark


def _members(data: Any) -> dict[str, type]:
    """Return the kind of data of each member of an ensemble."""
    return {name: type(each) for name, each in getattr(data, "each", {}).items()}
