"""Whether an instar mixture can be trusted."""

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.convergence import PARETO_K_LIMIT, Convergence
from pysnowcrab.core.checks import Check, Checks, Verdict
from pysnowcrab.core.messages import Message
from pysnowcrab.survey.instars.components import Components
from pysnowcrab.survey.instars.layout import MATURE, Layout
from pysnowcrab.survey.instars.samples import CrabSamples

# Each pair is the most that passes, and the most that only warns.
_ELBO_GAIN = (0.1, 0.3)
_HISTOGRAM_GAP = (0.03, 0.08)
_STRAY_SHARE = (0.01, 0.05)
# The most for any one instar, past which it warns, and for all crabs, past which it fails.
_RESTART_GAP = (0.1, 0.1)
_ANCHOR_GAP = (0.4, 0.4)
_WIDTH_SD = (0.14, 0.12)
_LEAST_DISTANCE = 2.0
_UNKNOWN_MATURITY = 0.5
# An instar is common if it has this share of the crabs that it is compared with.
_COMMON = 0.05
_FEWEST_CRABS = 30

_LONGER = Message("Raise advi_iterations in the sampling settings.")
_INSTARS = Message(
    "Compare the histograms with first_instar, the last instars and the anchor widths in the "
    "settings."
)


def _verdict(value: float, limits: tuple[float, float]) -> Verdict:
    return "pass" if value <= limits[0] else "warn" if value <= limits[1] else "fail"


def _verdict_on_both(worst: float, overall: float, limits: tuple[float, float]) -> Verdict:
    return "fail" if overall > limits[1] else "warn" if worst > limits[0] else "pass"


def advi_checks(restarts: xr.Dataset, convergence: Convergence) -> Checks:
    """Compare the main run with the restarts, which are half as long and start elsewhere."""
    k = convergence.pareto_k
    widths = Check(
        Message("ADVI intervals"),
        "pass" if k is not None and k <= PARETO_K_LIMIT else "warn",
        Message(
            "Pareto k is {k:.1f}. Above {limit}, as is usual with so many parameters, the "
            "intervals of means and of numbers by tow may be too narrow.",
            k=k,
            limit=PARETO_K_LIMIT,
        ),
        Message('Where those intervals matter, use method="nuts" on a part of the survey.'),
    )
    if restarts.sizes["run"] == 1:
        finding = Message("There was no restart, so nothing shows that ADVI converged.")
        remedy = Message("Set restarts to 1 or more in the settings.")
        return Checks((Check(Message("Restarts"), "warn", finding, remedy), widths))
    elbo = restarts["elbo_per_parameter"].to_numpy()
    gain = float(abs(elbo[1:] - elbo[0]).max())
    settled = Check(
        Message("ADVI convergence"),
        _verdict(gain, _ELBO_GAIN),
        Message(
            "A run of half the length ends with an ELBO within {gain:.3f} per parameter; it "
            "should be within {limit}.",
            gain=gain,
            limit=_ELBO_GAIN[0],
        ),
        _LONGER,
    )
    return Checks((settled, _agreement(restarts), widths))


def _agreement(restarts: xr.Dataset) -> Check:
    crabs = restarts["crabs"]
    main = crabs.isel(run=0)
    of_sex = restarts["sex"].to_numpy()[:, None] == restarts["sex"].to_numpy()
    total = main.to_numpy() @ of_sex
    change = abs(crabs - main).max("run")
    moved = float((change.to_numpy() @ of_sex / 2 / np.maximum(total, _FEWEST_CRABS)).max())
    # A few crabs either way are no disagreement, however small the survey.
    gap = (change / np.maximum(main, _FEWEST_CRABS)).where(main >= _COMMON * total, 0)
    year, kind = np.unravel_index(gap.to_numpy().argmax(), gap.shape)
    return Check(
        Message("Restarts"),
        _verdict_on_both(float(gap.max()), moved, _RESTART_GAP),
        Message(
            "The runs differ by up to {gap:.1%} in a common instar's yearly number ({sex} instar "
            "{instar} in {year}), and on the instar of up to {moved:.1%} of a year's crabs. Both "
            "should be under {limit:.0%}.",
            moved=moved,
            gap=float(gap.max()),
            sex=_sex(str(restarts["sex"].to_numpy()[kind])),
            instar=int(restarts["instar"][kind]),
            year=int(restarts["year"][year]),
            limit=_RESTART_GAP[0],
        ),
        Message(
            "Raise advi_iterations in the sampling settings. If they still differ, the widths "
            "allow several answers: use that instar only together with its neighbours."
        ),
    )


def _sex(sex: str) -> Message:
    return Message("male") if sex == "male" else Message("female")


def anchors(layout: Layout, values: Components, measured: np.ndarray) -> Check:
    """Judge whether each instar is still the one that the anchors meant."""
    crabs = measured.sum(axis=(0, 2, 3))
    fitted = np.average(values.log_mean.mean(axis=0), (0, 2, 3), measured + 1e-12)
    expected = layout.anchors[layout.kind_instar]
    gap = abs(fitted - expected) / np.gradient(layout.anchors)[layout.kind_instar]
    average = float(np.average(gap, weights=crabs + 1e-12))
    gap[crabs < 0.01 * crabs.sum()] = 0
    kind = gap.argmax()
    check = Check(
        Message("Anchors"),
        _verdict_on_both(gap[kind], average, _ANCHOR_GAP),
        Message(
            "The instars lie {average:.0%} of a moult from the anchors on average. The furthest, "
            "at {gap:.0%}, is {sex} instar {instar}: {fitted:.1f} mm for {expected:.1f} mm. Near "
            "half a moult, an instar may be misnumbered.",
            average=average,
            sex=_sex(layout.kinds["sex"][kind]),
            instar=int(layout.kinds["instar"][kind]),
            fitted=float(np.exp(fitted[kind])),
            expected=float(np.exp(expected[kind])),
            gap=float(gap[kind]),
        ),
        Message("Set anchor_instars and anchor_widths_mm to the sizes known for this stock."),
    )
    return _with_last_females(check, layout, measured)


def _with_last_females(check: Check, layout: Layout, measured: np.ndarray) -> Check:
    """Warn if most mature females fall short of their last instar, and no anchor gives its width.

    Females that are a whole moult smaller than the anchors sit squarely on the instar before, so
    their distance from the anchors shows nothing. The near emptiness of the last instar does.
    """
    mature = measured.sum(axis=(0, 2))[layout.kinds["sex"] == "female", MATURE]
    last = layout.settings.last_female_instar
    if (
        mature.sum() < _FEWEST_CRABS
        or mature[-1] >= mature.sum() / 2
        or last in layout.settings.anchor_instars
    ):
        return check
    finding = Message(
        "Only {share:.0%} of the mature females are in instar {instar}, their last, which the "
        "anchors put at {width:.0f} mm. If this stock's females are smaller than that, their "
        "instars are numbered too low, and each one's mean width is too large. {distances}",
        share=float(mature[-1] / mature.sum()),
        instar=last,
        width=float(np.exp(layout.anchors[last - layout.settings.first_instar])),
        distances=check.finding,
    )
    remedy = Message(
        "Widths alone cannot settle this. Fit the females on their own, with the known width of "
        "their last instar among the anchors."
    )
    return Check(check.name, "fail" if check.verdict == "fail" else "warn", finding, remedy)


def spread(layout: Layout, values: Components, measured: np.ndarray) -> Check:
    """Judge whether the components are so wide that each may hold more than one instar."""
    crabs = measured.sum(axis=(0, 2)) + 1e-12
    sd = values.sd.mean(axis=0)[layout.kind_instar]
    average, widest = np.average(sd, weights=crabs), sd[crabs >= 0.01 * crabs.sum()].max()
    return Check(
        Message("Spread within instars"),
        _verdict_on_both(widest, average, _WIDTH_SD),
        Message(
            "The SD of log width is {average:.3f} on average and at most {widest:.3f}. Above "
            "{limit} on average, or {most} for one, a component seems to hold several instars.",
            average=float(average),
            widest=float(widest),
            limit=_WIDTH_SD[1],
            most=_WIDTH_SD[0],
        ),
        _INSTARS,
    )


def separable(pairs: pd.DataFrame, crabs: float) -> Check:
    """Name the neighbours that make a single hump."""
    close = pairs[(pairs["distance"] < _LEAST_DISTANCE) & (pairs["crabs"] >= 0.01 * crabs)]
    names = [
        f"{row.sex}_{row.instar}/{row.next_instar}_{'mature' if row.mature else 'immature'}"
        for row in close.itertuples()
    ]
    return Check(
        Message("Separation"),
        "warn" if names else "pass",
        Message(
            "These instars cannot be told apart, being less than {limit:.0f} SDs from each "
            "other: {names}.",
            limit=_LEAST_DISTANCE,
            names=", ".join(names),
        )
        if names
        else Message("Common instars lie {limit:.0f} SDs or more apart.", limit=_LEAST_DISTANCE),
        Message("Trust their sum; its split rests on the growth curve. See separation()."),
    )


def histograms(by_year: pd.DataFrame) -> Check:
    """Judge the largest gap between the cumulative histograms, beyond what chance gives."""
    gaps = {}
    for (year, sex), rows in by_year.groupby(["year", "sex"]):
        crabs = rows["observed"].sum()
        distance = (rows["observed"] - rows["expected"]).cumsum().abs().max() / crabs
        # Kolmogorov's 5% point.
        gaps[max(distance - 1.36 / np.sqrt(crabs), 0), distance] = year, sex
    excess, distance = max(gaps)
    year, sex = gaps[excess, distance]
    return Check(
        Message("Fit to the histograms"),
        _verdict(excess, _HISTOGRAM_GAP),
        Message(
            "The worst cumulative histogram ({sex}, {year}) is off by {distance:.1%}, which is "
            "{excess:.1%} more than chance allows; that should be under {limit:.0%}.",
            sex=_sex(str(sex)),
            year=year,
            distance=distance,
            excess=excess,
            limit=_HISTOGRAM_GAP[0],
        ),
        _INSTARS,
    )


def strays(in_instars: float, crabs: int) -> Check:
    """Count the crabs that no instar explains."""
    count = max(crabs - in_instars, 0)
    return Check(
        Message("Stray widths"),
        _verdict(count / crabs, _STRAY_SHARE),
        Message(
            "{count:,.0f} crabs ({share:.2%}) fit no instar, and are left out of the totals.",
            count=count,
            share=count / crabs,
        ),
        _INSTARS,
    )


def maturity(crabs: pd.DataFrame) -> Check:
    """Warn where maturity is mostly unknown: widths alone cannot tell it."""
    unknown = crabs["mature"].isna().groupby([crabs["year"], crabs["sex"]]).mean()
    year, sex = unknown.index[unknown.to_numpy().argmax()]
    return Check(
        Message("Maturity"),
        "pass" if unknown.max() <= _UNKNOWN_MATURITY else "warn",
        Message(
            "It is unknown for {count:,} crabs, and for at most {share:.0%} of a year and sex "
            "({sex}, {year}).",
            count=int(crabs["mature"].isna().sum()),
            share=float(unknown.max()),
            sex=_sex(sex),
            year=int(year),
        ),
        Message("There, the split into immature and mature rests on other years or on the priors."),
    )


def without_areas(samples: CrabSamples) -> Checks:
    """Say so if the totals are only densities."""
    finding = Message("No areas were given, so totals are thousands per 1,000 km2.")
    return Checks(() if samples.absolute else (Check(Message("Input"), "pass", finding),))


def blank_cells(table: pd.DataFrame) -> Checks:
    """Report the years and the cells of a survey table that have no number."""
    blank = table.isna()
    skipped = blank.all(axis=1)
    cells = [
        f"{table.index[y]} {table.columns[s]}" for y, s in np.argwhere(blank) if not skipped.iloc[y]
    ]
    return Checks(
        (
            Check(
                Message("Survey table"),
                "warn" if blank.any(axis=None) else "pass",
                Message(
                    "Blank years, with no survey or no catch: {years}. Other blank cells, with "
                    "no catch: {cells}.",
                    years=_listed([str(year) for year in table.index[skipped]]),
                    cells=_listed(cells),
                ),
                Message("The cohort model takes them as missing, not as zero."),
            ),
        )
    )


def _listed(names: list[str]) -> str:
    shown = ", ".join(names[:6] + ["..."] * (len(names) > 6))
    return f"{len(names)} ({shown})" if names else "0"
