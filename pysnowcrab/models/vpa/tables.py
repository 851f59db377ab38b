"""The tables of a fitted VPA's indices and supplied year classes."""

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.models.age.catch_equations import catch_fraction, f_from_catch, m_for_catch
from pysnowcrab.models.vpa.model import Solution, VpaModel
from pysnowcrab.models.vpa.observations import Misfit, Observations, Tracked


def tuned(model: VpaModel, solution: Solution) -> tuple[Observations, Misfit]:
    """Return the indices and their misfit, or say that there are none."""
    if model.observations is None or solution.misfit is None:
        raise InputError(
            "This VPA is untuned, so it has no fit to indices. Give the data indices, and choose "
            "a tuned terminal_f, such as 'all-ages'."
        )
    return model.observations, solution.misfit


def index_parameters(model: VpaModel, solution: Solution) -> pd.DataFrame:
    """Return series, n, q, b and sd."""
    seen, misfit = tuned(model, solution)
    variance = misfit.variance[:, 0]
    if seen.objective != "likelihood":
        variance = np.full(len(variance), np.average(variance, weights=seen.counts))
    columns = {"q": np.exp(misfit.log_q[:, 0]), "b": misfit.power[:, 0], "sd": np.sqrt(variance)}
    return pd.DataFrame({"series": seen.names, "n": seen.counts, **columns})


def index_fit(model: VpaModel, solution: Solution) -> pd.DataFrame:
    """Return series, year, observed, fitted and residual, for every year."""
    seen, misfit = tuned(model, solution)
    data = model.data
    years = np.arange(data.years[0], data.years[-1] + 1 + bool(seen.ahead))
    tracked = Tracked(data, model.cohorts, dict.fromkeys(seen.names, years))(solution.last)
    tracked = np.where(tracked > 0, tracked, np.nan).reshape(len(seen.names), -1)
    tracked[~np.isin(seen.names, seen.ahead), len(data.years) :] = np.nan
    fitted = (np.exp(misfit.log_q) * tracked**misfit.power).ravel()
    observed = np.full(len(fitted), np.nan)
    observed[seen.owner * len(years) + seen.years - years[0]] = seen.values
    residual = np.log(np.where(observed > 0, observed, np.nan) / fitted)
    labels = pd.MultiIndex.from_product([seen.names, years], names=["series", "year"])
    columns = {"observed": observed, "fitted": fitted, "residual": residual}
    return pd.DataFrame(columns, labels).reset_index()


def residuals(model: VpaModel, solution: Solution) -> pd.DataFrame:
    """Return series, year, residual and standardised, for each observed value."""
    seen, misfit = tuned(model, solution)
    sd, residual = index_parameters(model, solution)["sd"].to_numpy(), misfit.residuals[:, 0]
    labels = {"series": np.array(seen.names)[seen.owner], "year": seen.years}
    return pd.DataFrame({**labels, "residual": residual, "standardised": residual / sd[seen.owner]})


def surveyed_classes(model: VpaModel, solution: Solution) -> pd.DataFrame:
    """Return year, role, survey, numbers and predicted."""
    survey, settings = model.classes.calibration, model.settings.surveyed_classes
    if survey is None or settings is None:
        raise InputError("This VPA takes no year class from a survey. Set surveyed_classes.")
    past, values = survey.cells.numbers(solution.last), np.append(survey.past, survey.recent)
    predicted = survey.predict(past, values)[:, 0]
    columns = {
        "year": np.append(survey.years, settings.years),
        "role": ["calibration"] * len(past) + ["supplied"] * len(survey.recent),
        "survey": values,
        "numbers": np.append(past, predicted[len(past) :]),
        "predicted": predicted,
    }
    return pd.DataFrame(columns)


def half_years(model: VpaModel, solution: Solution) -> pd.DataFrame:
    """Return year, half, age, numbers, catch and f."""
    data = model.data
    if data.first_half_fraction is None:
        raise InputError("This VPA takes one step a year. Give its data first_half_fraction.")
    share, m = data.first_half_fraction.to_numpy(), data.natural_mortality.to_numpy()
    numbers, f = solution.numbers[0], solution.f[0]
    caught = numbers * catch_fraction(f, m_for_catch(m, share, "pope"), "pope")
    first_f = f_from_catch(share * caught / numbers, m / 2, "pope")
    halves = {
        "numbers": [numbers, numbers * np.exp(-first_f - m / 2)],
        "catch": [share * caught, (1 - share) * caught],
        "f": [first_f, np.maximum(f - first_f, 0)],
    }
    rows = pd.MultiIndex.from_product(
        [data.years, [1, 2], data.ages], names=["year", "half", "age"]
    )
    columns = {name: np.transpose(each, (2, 0, 1)).ravel() for name, each in halves.items()}
    return pd.DataFrame(columns, rows).dropna(subset="numbers").reset_index()
