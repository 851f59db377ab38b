"""Runs the closed loop of an assessment file, and writes its results."""

import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

import pysnowcrab as sc
from pysnowcrab.advice.fishing import fishing_pattern
from pysnowcrab.advice.scenarios import ManagementProcedure, scenarios_of
from pysnowcrab.assessment.advising import _curve
from pysnowcrab.assessment.reading import find_file, read_specification
from pysnowcrab.assessment.result import Assessment
from pysnowcrab.bayes.sampling import EngineName, Method
from pysnowcrab.core.checks import Check, Checks, describe, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.diagnostics.refitter import most_peels
from pysnowcrab.diagnostics.retrospective import RHO_RANGE
from pysnowcrab.io.output import write_csv, write_workbook
from pysnowcrab.io.staging import staged_folder
from pysnowcrab.management.evaluation import Evaluation
from pysnowcrab.models.registry import MODELS
from pysnowcrab.report.evaluation_findings import EvaluationFindings
from pysnowcrab.report.language import Language, require_language
from pysnowcrab.specification.evaluation import IN_USE, EvaluationSection
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.sections import Run, StockFile
from pysnowcrab.stock.abilities import Refittable, Sampled, offered
from pysnowcrab.stock.assumptions import LARGEST_F, Assumptions

_USUAL_BETA = 0.8
_USUAL_PEELS = 7
# The fleet is taken to be able to fish this many times as hard as it ever has, or as Fmsy.
_CAPACITY = 2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EvaluatedAssessment(EvaluationFindings, Displayed):
    """Everything that `evaluate_assessment` found.

    Attributes
    ----------
    assessment
        The assessment whose stock is the truth.
    evaluation
        The closed loop.
    tuned
        The betas that meet the ``risk`` and the ``target``, unless tuning was left out.
    """

    def write(self, folder: str | os.PathLike, *, lang: Language = "en") -> Path:
        """Write the report, the summary, the tables and the figures, as `Assessment.write` does.

        Returns
        -------
        pathlib.Path
            The path of report.html.
        """
        from pysnowcrab.report.evaluation_page import evaluation_page

        require_language(lang)
        tables = self.tables()
        page = evaluation_page(self, tables, lang)
        with staged_folder(folder, "evaluation") as stage:
            page.write(stage / "report.html")
            text = json.dumps(self.summary(), indent=2, allow_nan=False)
            (stage / "summary.json").write_text(text + "\n", encoding="utf-8")
            (stage / "tables").mkdir()
            for name, table in tables.items():
                write_csv(table, stage / "tables" / f"{name}.csv")
            write_workbook(tables, stage / "tables.xlsx")
        return Path(folder).expanduser() / "report.html"

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        title, facts, table = self.evaluation._describe()
        tuned: dict[str, object] = {
            Message("Largest β for this aim ({aim})", aim=each.aim): each.beta
            for each in self.tuned.values()
        }
        return title, {**facts, "checks": self.check()._title(), **tuned}, table


def evaluate_assessment(
    source: str | os.PathLike,
    *,
    method: Method | None = None,
    engine: EngineName | None = None,
    refit_folder: str | os.PathLike | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> EvaluatedAssessment:
    """Run an assessment file, and then try its procedures in a closed loop.

    Without an ``[evaluation]`` of its own, the file gets the usual one: three betas, the advised
    one under limits, and the short cut with the stock's own error.

    Parameters
    ----------
    source, method, engine, refit_folder, seed, progress
        As for `assess`.

    Returns
    -------
    EvaluatedAssessment
        Nothing is written until its `write` is called.
    """
    given = {"method": method, "engine": engine, "seed": seed}
    with warnings.catch_warnings(action="ignore", category=sc.AssessmentWarning):
        file = read_specification(source, **given).file
        section = file.evaluation
        _refuse_what_the_model_lacks(file, find_file(source).name)
        found = sc.assess(source, **given, refit_folder=refit_folder, progress=progress)  # type: ignore[arg-type]
        run: Run = {"engine": file.engine, "seed": found.seed, "progress": progress}
        largest_f = section.largest_f or _CAPACITY * _largest_known_f(found, file)
        evaluation = sc.evaluate(
            found.stock,
            found.recruitment,
            _procedures(found, file, largest_f),
            manager=_manager(section, found, refit_folder, progress),
            truth=sc.Truth(recruitment=_true_curve(found, file, run), **section.truth.options()),
            years=section.years_after(int(found.stock.years[-1]), file.projection),
            simulations=section.simulations,
            points=found._in_use,
            **section.practice(),
            **file.projection.model_dump(include={"first_rule_year", "fixed_catch", "horizon"}),
            **file.future(),
            noise=file.projection.noise,
            full_uncertainty=file.full_uncertainty,
            seed=found.seed,
            progress=progress,
        )
        tunes = section.manager != "full-feedback" if section.tune is None else section.tune
        tuned, categories = _tuned(evaluation, section, found, largest_f) if tunes else ({}, None)
    own = [*evaluation.check(), *(check for each in tuned.values() for check in each.check())]
    own += _bias_checks(evaluation, section)
    # The plain forecast's doubts are not those of this loop.
    plain = {*map(describe, found.forecast.check())}
    before = [check for check in found.check() if describe(check) not in plain]
    checks = Checks(tuple({describe(check): check for check in (*own, *before)}.values()))
    warn_about(checks)
    return EvaluatedAssessment(
        assessment=found,
        evaluation=evaluation,
        tuned=tuned,
        _categories=categories,
        _periods=list(section.periods or evaluation.periods),
        _judged_period=_judged_period(evaluation, section),
        _risk_percent=section.risk_percent,
        _largest_f=largest_f,
        _truth_differs=bool(section.truth.model_fields_set),
        _checks=checks,
    )


def _refuse_what_the_model_lacks(file: StockFile, name: str) -> None:
    section, problems = file.evaluation, Problems()

    def able(member: str) -> bool:
        return any(hasattr(kind, member) for kind in MODELS[file.model].fits)

    if section.manager == "full-feedback" and (file.ensemble or not able("_observer")):
        problems.add(
            "evaluation.manager",
            'full feedback needs one model that can simulate its own data. Use "short-cut".',
        )
    elif section.sampling is not None and not able("_convergence"):
        problems.add("evaluation.sampling", "this model is not sampled. Remove it.")
    if section.peels and not able("refit"):
        problems.add("evaluation.peels", "this stock cannot be refitted. Give error instead.")
    if section.truth.biology is not None and "biology" not in file.future():
        problems.add("evaluation.truth.biology", "this model has no ages. Use extra_mortality.")
    problems.refuse(name)


def _largest_known_f(found: Assessment, file: StockFile) -> float:
    """Return the largest F of any class: at Fmsy, or in the mean history."""
    dynamics = found.stock._dynamics(Assumptions(**file.future()))
    past = pd.DataFrame(dynamics.past_f.mean(axis=1)).max(axis=None)
    at_f_msy = found._in_use.f_msy * fishing_pattern(dynamics).mean_selectivity.max()
    return float(min(max(past, at_f_msy), LARGEST_F / _CAPACITY))


def _procedures(
    found: Assessment, file: StockFile, largest_f: float
) -> dict[str, ManagementProcedure]:
    """Return the advised rule, and then the file's procedures or else the usual ones."""
    plan, points, beta = file.projection, found._in_use, file.projection.advised_beta
    advised = plan.rows(points, beta)
    others: list = [plan.named(file.evaluation.procedures, points)]
    if not file.evaluation.procedures:
        steady = {
            f"{float(beta)} ±{percent}%": replace(
                advised,
                limits=sc.CatchLimits(
                    rise_percent=percent, fall_percent=percent, lapse_below="limit"
                ),
            )
            for percent in (10, 20)
        }
        betas = tuple(each for each in (1.0, 0.6) if each != beta)
        own = plan.named(plan.procedures, points)
        others = [plan.rows(points, betas), own or steady]
    return {
        name: replace(each, largest_f=each.largest_f or largest_f)
        for name, each in scenarios_of([advised, *others]).items()
    }


def _manager(
    section: EvaluationSection, found: Assessment, folder: str | os.PathLike | None, progress: bool
) -> sc.ForecastOnly | sc.ShortCut | sc.FullFeedback:
    if section.manager == "full-feedback":
        return sc.FullFeedback(
            catch_sd=section.catch_sd or 0, sampling=section.sampling, folder=folder
        )
    if section.manager == "forecast-only":
        return sc.ForecastOnly(inner_paths=section.inner_paths)
    if section.error is not None:
        return section.error
    peels, refittable = section.peels, offered(found.fit, Refittable)
    if peels is None:
        # Sampled refits take minutes, and a posterior shows an error without them.
        quick = not any(offered(each, Sampled) for each in found.fit._parts())
        peels = min(_USUAL_PEELS, most_peels(refittable)) if refittable and quick else 0
        peels *= peels >= 3
    if not (peels or found._has_draws or section.manager):
        return sc.ForecastOnly()
    past = (
        sc.retrospective(found.fit, peels=peels, folder=folder, progress=progress)
        if peels
        else None
    )
    return sc.ShortCut.learnt(found.stock, past)


def _bias_checks(evaluation: Evaluation, section: EvaluationSection) -> list[Check]:
    """Warn if the results rest on a large bias that nobody asked for."""
    error, (low, high) = evaluation.manager, RHO_RANGE
    if (
        section.error
        or not isinstance(error, sc.ShortCut)
        or low <= error.bias_percent / 100 <= high
    ):
        return []
    finding = Message(
        "The retrospective gives the manager a bias of {bias:+.0f}%. It rests on a few peels, but "
        "is kept in every future year.",
        bias=error.bias_percent,
    )
    remedy = Message("Also run it without that bias, by giving evaluation.error, and report both.")
    return [Check(Message("Bias of the manager"), "warn", finding, remedy)]


def _true_curve(found: Assessment, file: StockFile, run: Run) -> sc.StockRecruit | None:
    truth, usual = file.evaluation.truth, file.stock_recruit
    if truth.regimes is not None:
        options = truth.regimes.model_dump(exclude={"regime"})
        fit = sc.fit_recruitment_regimes(
            found.stock, usual.curve, loss=usual.loss, years=usual.years, **options
        )
        if truth.regimes.regime not in fit.curves:
            raise InputError("evaluation.truth.regimes: that regime has no fitted year. Change it.")
        return fit.curves[truth.regimes.regime]
    curves: list = [
        found.recruitment
        if name == IN_USE
        else _curve(file.alternative_stock_recruit[name], found.stock, run)
        for name in truth.weights
    ]
    if len(curves) > 1:
        return sc.mix_stock_recruit(curves, list(truth.weights.values()))
    return curves[0] if curves else None


def _judged_period(evaluation: Evaluation, section: EvaluationSection) -> tuple[int, int]:
    """Return the file's last period, or else the long term, which today's stock bears on least."""
    return (section.periods or evaluation.periods[:-1] or evaluation.periods)[-1]


def _tuned(
    evaluation: Evaluation, section: EvaluationSection, found: Assessment, largest_f: float
) -> tuple[dict[str, sc.TunedBeta], pd.DataFrame | None]:
    """Tune the advised rule to the risk and to the target, and rank the procedures by the last."""
    period = _judged_period(evaluation, section)
    tuned = {
        "risk": evaluation.tune_beta(risk_percent=section.risk_percent, period=period),
        "target": evaluation.tune_beta(target_percent=50),
    }
    if (even := tuned["target"].beta) is None:
        return tuned, None
    benchmarks = {
        name: ManagementProcedure(sc.HarvestRule(found._in_use, beta=beta), largest_f=largest_f)
        for name, beta in (("usual", _USUAL_BETA), ("even", even))
    }
    against = Evaluation._of(evaluation._study, benchmarks)
    return tuned, evaluation._ranked(against, "usual", "even", "limit")
