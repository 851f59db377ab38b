"""Our estimates of natural mortality beside those that the reports print."""

import pandas as pd

import pysnowcrab as sc
from benchmarks.pages import PUBLISHED
from benchmarks.vpa_cases import unwarned

POLLOCK = PUBLISHED / "pollock"


def printed(name):
    table = pd.read_csv(POLLOCK / f"{name}.csv", index_col=0)
    return table.rename(columns=lambda label: int(label) if label.isdigit() else label)


def widrig(**options):
    tables = POLLOCK / "widrig_catch_at_age.csv", POLLOCK / "widrig_effort_hauls.csv"
    return unwarned(sc.fit_widrig, *tables, ages=(1, 7), leave_out=[1989], **options)


def _gap(ours, theirs):
    return float((ours.reindex_like(theirs) - theirs)[theirs.notna()].abs().to_numpy().max())


def widrig_gaps():
    """Return each largest gap, with half a unit of the last printed digit."""
    fit = widrig()
    mean_z = fit.table().set_index("year")["total_mortality"]
    return {
        "Widrig: CPUE at age": (_gap(fit.cpue, printed("widrig_cpue")), 0.00051),
        "Widrig: Z at age": (_gap(fit.total_mortality, printed("widrig_z_per_year")), 0.00051),
        "Widrig: mean Z": (_gap(mean_z, printed("widrig_mean_z_per_year").iloc[:, 0]), 0.00051),
        "Widrig: M of 0.25": (abs(fit.natural_mortality - 0.25), 0.005),
    }


def empirical_gaps():
    life, table = printed("life_history")["value"], printed("empirical_m_per_year")
    growth = {"linf_cm": life["linf_cm"], "k": life["k_per_year"], "t0": life["t0_years"]}

    def gap(column, method, ages=range(1, 11), **more):
        ours = sc.empirical_natural_mortality(method, ages=ages, **growth, **more)
        return float((ours - table.loc[list(ages), column]).abs().max()), 0.005

    def tanaka(longevity, theirs):
        return abs(sc.empirical_natural_mortality("tanaka", longevity=longevity) - theirs)

    return {
        "Pauly at 2 °C": gap("pauly_2c", "pauly", temperature_c=life["temperature_low_c"]),
        "Pauly at 6 °C": gap("pauly_6c", "pauly", temperature_c=life["temperature_high_c"]),
        "Hoenig": gap("hoenig", "hoenig", longevity=life["max_age_years"]),
        "Chen-Watanabe, ages 1 to 9": gap("chen_watanabe", "chen-watanabe", range(1, 10)),
        "Gislason": gap("gislason", "gislason"),
        "Tanaka: shrimp, 0.23": (tanaka(11, 0.23), 0.005),
        "Tanaka: cod, 0.357": (tanaka(7, 0.357), 0.0005),
    }
