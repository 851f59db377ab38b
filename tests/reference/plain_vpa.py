"""A VPA written cell by cell from the equations, to make cases in combinations that frasyr's lack.

It shares no code with the package. Its stocks are simulated.
"""

import json

import numpy as np
import pandas as pd
from scipy import optimize

FIRST_YEAR, YEARS = 2001, 14


def share(f, m, equation):
    if equation == "pope":
        return (1 - np.exp(-f)) * np.exp(-m / 2)
    return f / (f + m) * (1 - np.exp(-f - m))


def root(function):
    return optimize.brentq(function, 1e-9, 50, xtol=1e-14)


def simulated_tables(settings, ages, random):
    """Return the tables by (age, year), and the true numbers."""
    shape = (len(ages), YEARS)
    size = np.arange(1, len(ages) + 1)[:, None] / len(ages)
    m = np.linspace(0.4, 0.25, len(ages))[:, None] * random.lognormal(0, 0.1, shape)
    f = 0.6 * np.minimum(1.5 * size, 1) * random.lognormal(0, 0.15, shape)
    f[-1] = settings["alpha"] * f[-2]
    numbers = 1e4 * random.lognormal(0, 0.5, shape) * np.exp(-4 * size)
    for year in range(1, YEARS):
        left = numbers[:, year - 1] * np.exp(-f - m)[:, year - 1]
        numbers[1:, year] = left[:-1]
        numbers[-1, year] += settings["plus_group"] * left[-1]
    tables = {
        "catch_at_age_thousands": numbers * share(f, m, settings["catch_equation"]),
        "weight_at_age_g": 900 * size * random.lognormal(0, 0.05, shape),
        "maturity_at_age_fraction": np.broadcast_to(size**2, shape).copy(),
        "natural_mortality_per_year": m,
    }
    if "plus_group_extension" in settings:
        tables["catch_at_age_thousands"][-2, :4] += tables["catch_at_age_thousands"][-1, :4]
        for table in tables.values():
            table[-1, :4] = np.nan
    return tables, numbers


class PlainVpa:
    def __init__(self, settings, ages, tables):
        self.settings, self.ages = settings, ages
        self.catch, self.weight, self.maturity, self.m = tables.values()
        self.equation, self.alpha = settings["catch_equation"], settings["alpha"]

    def fished(self, numbers, age, year):
        """Return the F at which these numbers give the catch."""
        catch, m = self.catch[age, year], self.m[age, year]
        return root(lambda f: numbers * share(f, m, self.equation) - catch)

    def survivors(self, f, age, year):
        m = self.m[age, year]
        return self.catch[age, year] / share(f, m, self.equation) * np.exp(-f - m)

    def step(self, left, age, year):
        """Return the numbers and F that leave these survivors."""
        catch, m = self.catch[age, year], self.m[age, year]
        if self.equation == "pope":
            numbers = left * np.exp(m) + catch * np.exp(m / 2)
            return numbers, -np.log(1 - catch * np.exp(m / 2) / numbers)
        f = root(lambda f: self.survivors(f, age, year) - left)
        return left * np.exp(f + m), f

    def oldest_pair(self, n, f, top, year):
        catch, m, alpha = self.catch[:, year], self.m[:, year], self.alpha
        left, pope = np.nansum(n[top:, year + 1]), self.equation == "pope"
        if pope and self.settings["plus_group"]:
            part = alpha * catch[top - 1] / (alpha * catch[top - 1] + catch[top])
            n[top - 1, year], f[top - 1, year] = self.step(left * part, top - 1, year)
            n[top, year] = self.step(left * (1 - part), top, year)[0]
        elif pope:
            ratio = catch[top] / catch[top - 1] * np.exp((m[top] - m[top - 1]) / 2)
            n[top, year] = n[top - 1, year] * ratio
        elif self.settings["plus_group"]:
            f[top - 1, year] = root(
                lambda x: (
                    self.survivors(x, top - 1, year) + self.survivors(alpha * x, top, year) - left
                )
            )
        f[top, year] = alpha * f[top - 1, year]
        for age in () if pope else (top - 1, top):
            n[age, year] = catch[age] / share(f[age, year], m[age], "baranov")

    def backward(self, last_f):
        n, f = np.full((2, *self.catch.shape), np.nan)
        f[:, -1] = last_f
        n[:, -1] = self.catch[:, -1] / share(last_f, self.m[:, -1], self.equation)
        for born, numbers in self.settings.get("fixed_recruits_thousands", {}).items():
            for age, year in enumerate(range(int(born) - FIRST_YEAR, YEARS)):
                n[age, year] = numbers
                f[age, year] = self.fished(numbers, age, year)
                numbers *= np.exp(-f[age, year] - self.m[age, year])
        tops = np.isfinite(self.catch).sum(axis=0) - 1
        for year in reversed(range(YEARS - 1)):
            top = tops[year]
            own = tops[year + 1] > top and self.settings["plus_group_extension"] == "own_cohort"
            for age in range(top + own):
                n[age, year], f[age, year] = self.step(n[age + 1, year + 1], age, year)
            if not own:
                self.oldest_pair(n, f, top, year)
        return n, f

    def stock(self, free):
        """Return numbers and F, given the rule's free F."""
        rule = self.settings["terminal_rule"]
        if rule == "all_ages":
            supplied = [1.0] * (len(self.ages) - 1 - len(free))
            return self.backward(np.array([*supplied, *free, self.alpha * free[-1]]))
        window, last_f = (
            np.array(self.settings["terminal_mean_years"]) - FIRST_YEAR,
            0.4 + 0 * self.ages,
        )
        by_largest = self.settings.get("selectivity_scaled_by") == "largest_f"
        for _ in range(200):
            n, f = self.backward(last_f)
            recent, previous = f[:, window], last_f
            if rule == "selectivity_update":
                recent = recent / (recent.max(axis=0) if by_largest else recent[-1])
            last_f = recent.mean(axis=1)
            if rule != "recent_mean":
                last_f = free[0] * last_f / (last_f.max() if by_largest else last_f[-1])
            if np.abs(last_f / previous - 1).max() < 1e-11:
                break
        return n, f

    def tracked(self, numbers, index):
        tonnes = numbers * self.weight / 1000
        by_age = {
            "numbers_thousands": numbers,
            "biomass_tonnes": tonnes,
            "ssb_tonnes": tonnes * self.maturity,
        }[index["tracks"]]
        chosen = (self.ages >= index["min_age"]) & (self.ages <= index["max_age"])
        return np.nansum(by_age[chosen], axis=0)

    def objective(self, free, indices):
        settings, numbers, total = self.settings, self.stock(free)[0], 0.0
        for index, values in zip(settings["indices"], indices, strict=True):
            seen = np.isfinite(values)
            x, y = self.tracked(numbers, index)[seen], values[seen]
            if settings["objective"] == "linear_least_squares":
                total += np.sum((y - x * (x @ y) / (x @ x)) ** 2)
                continue
            b = np.polyfit(np.log(x), np.log(y), 1)[0] if settings["estimate_b"] else 1
            variance = np.var(np.log(y) - b * np.log(x))
            likelihood = settings["objective"] == "maximum_likelihood"
            total += len(y) * ((np.log(2 * np.pi * variance) + 1) / 2 if likelihood else variance)
        weights, ridge = 1.0, settings["ridge_lambda"]
        if (eta := settings.get("ridge_eta")) is not None:
            free_ages = self.ages[-1 - len(free) : -1]
            weights = np.where(np.isin(free_ages, settings["ridge_eta_ages"]), eta, 1 - eta)
        return (1 - ridge) * total + ridge * np.sum(weights * free**2)


def write_case(folder, settings, ages, seed):
    """Simulate a stock, fit it, and write both in the form of frasyr's cases."""
    random, ages = np.random.default_rng(seed), np.array(ages)
    years = np.arange(FIRST_YEAR, FIRST_YEAR + YEARS)
    tables, truth = simulated_tables(settings, ages, random)
    if born := settings.get("fixed_recruits_thousands"):
        sizes = {str(year): 1.1 * truth[0, year - FIRST_YEAR] for year in born}
        settings = {**settings, "fixed_recruits_thousands": sizes}
    for name, table in tables.items():
        pd.DataFrame(table, pd.Index(ages, name="age"), years).to_csv(folder / f"{name}.csv")
    vpa, free, results = PlainVpa(settings, ages, tables), None, {}
    if settings["terminal_rule"] != "recent_mean":
        indices = np.array([vpa.tracked(truth, each) for each in settings["indices"]])
        indices *= 1e-3 * random.lognormal(0, 0.1, indices.shape)
        indices[0, [0, 6]] = np.nan
        names = pd.Index([each["name"] for each in settings["indices"]], name="index")
        pd.DataFrame(indices, names, years).to_csv(folder / "index.csv")
        count = len(ages) - 1 - len(born or ()) if settings["terminal_rule"] == "all_ages" else 1
        found = optimize.minimize(
            lambda x: vpa.objective(np.exp(x), indices),
            np.full(count, -0.8),
            jac="3-point",
            method="L-BFGS-B",
            bounds=[(-4, 1)] * count,
            options={"ftol": 1e-14, "gtol": 1e-7},
        )
        free, results["objective_with_penalty"] = np.exp(found.x), found.fun
    for name, values in zip(("numbers_thousands", "f_per_year"), vpa.stock(free), strict=True):
        results[name] = np.where(np.isnan(values), None, values).tolist()
    case = {"kind": "vpa", "settings": settings, "results": results}
    (folder / "expected.json").write_text(json.dumps(case), encoding="utf-8")
