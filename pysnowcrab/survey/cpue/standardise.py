"""Delta-lognormal standardisation of CPUE."""

from collections.abc import Iterable, Mapping

import pandas as pd

from pysnowcrab.core.checks import warn_about
from pysnowcrab.core.progress import progress_bar
from pysnowcrab.io.source import TableSource
from pysnowcrab.survey.cpue.fit import CpueFit
from pysnowcrab.survey.cpue.logbook import read_logbook
from pysnowcrab.survey.cpue.means import index_rows, least_squares_means, odd_cells
from pysnowcrab.survey.cpue.parts import Part, Sums, firth, fit_part
from pysnowcrab.survey.cpue.settings import CpueSettings, EmptyCells, Level, Select
from pysnowcrab.survey.cpue.terms import subsets, write_terms


def standardise_cpue(
    records: TableSource,
    terms: str,
    *,
    presence_terms: str | None = None,
    catch: str = "catch",
    effort: str | None = "effort",
    by: str | Iterable[str] = "year",
    levels: Mapping[str, Iterable[Level]] | None = None,
    select: Select = "none",
    empty_cells: EmptyCells = "missing",
    progress: bool = True,
) -> CpueFit:
    """Fit a logistic model of any catch and a normal model of ln CPUE, and form their index.

    Parameters
    ----------
    records
        One row per operation, with its catch, its effort and a column for each factor.
    terms
        Factors and two-way interactions, such as ``"year + month + area + year:area"``.
    presence_terms
        The terms of the logistic model, if they differ.
    catch, effort
        The names of those columns. With ``effort=None``, `catch` already holds CPUE.
    by
        The factor that the index runs over, or two, such as ``("year", "age")``.
    levels
        The levels to average over, such as ``{"month": [11, 12]}``; of other factors, all.
        Every record is fitted, whatever is chosen here.
    select
        ``"bic"`` or ``"aic"`` chooses, for each part, the best subset of its terms. The terms in
        `by` always stay.
    empty_cells
        For an index value that needs an empty cell of an interaction: ``"missing"`` gives NaN
        and fails the check; ``"main-effects"`` gives that cell no interaction, and warns.
    progress
        Show a progress bar during selection.

    Returns
    -------
    CpueFit
    """
    settings = CpueSettings(
        terms=terms,
        presence_terms=presence_terms,
        catch=catch,
        effort=effort,
        by=by,  # type: ignore[arg-type]
        levels=levels or {},  # type: ignore[arg-type]
        select=select,
        empty_cells=empty_cells,
    )
    logbook = read_logbook(records, settings)
    # A mistake in by or levels should show before the fitting, not after it.
    index_rows(logbook, settings)
    parts, tried, odd = {}, [], []
    for name in ("positive",) if logbook.cpue.all() else ("presence", "positive"):
        sums = Sums.of(name, logbook)
        part, table = _best(sums, settings, progress)
        parts[name] = firth(part, sums) if part.separated else part
        tried.append(table)
        odd.append(odd_cells(part, sums, settings))
    means = {name: least_squares_means(part, logbook, settings) for name, part in parts.items()}
    tables = (pd.concat(each, ignore_index=True) for each in (tried, odd))
    fit = CpueFit(logbook, parts, settings, means, *tables)
    warn_about(fit._model_checks())
    return fit


def _best(sums: Sums, settings: CpueSettings, progress: bool) -> tuple[Part, pd.DataFrame]:
    """Return the chosen model of one part, and the table of all that were tried."""
    terms = settings.part_terms[sums.part]
    models = [terms] if settings.select == "none" else subsets(terms, settings.by)
    criterion = "aic" if settings.select == "aic" else "bic"
    best, rows = None, []
    with progress_bar(f"CPUE, {sums.part}", len(models), progress and len(models) > 1) as bar:
        # The largest goes first, so that a model that is too big is refused at once.
        for model in sorted(models, key=len, reverse=True):
            part = fit_part(sums, model)
            if best is None or part.criteria[criterion] < best.criteria[criterion] + 1e-6:
                best = part
            row = {"part": sums.part, "terms": write_terms(model), "k": part.parameters}
            rows.append(row | {"log_likelihood": part.log_likelihood} | part.criteria)
            bar.update()
    assert best is not None
    table = pd.DataFrame(rows).sort_values(criterion, kind="stable")
    return best, table.assign(chosen=table["terms"] == write_terms(best.design.terms))
