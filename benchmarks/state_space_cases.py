"""The stocks that the state-space model is tested on, and how far a fit lies from a yardstick."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks.vpa_cases import unwarned
from pysnowcrab.assessment.reading import read_specification
from pysnowcrab.core.seeds import generator
from pysnowcrab.models.state_space import forward
from pysnowcrab.models.state_space.model import StateSpaceModel

# By its folder: each ICES stock's name, SAM's fit to it, and the CPU seconds that SAM took.
ICES = {
    "ices_north_sea_cod": ("North Sea cod", "reference_sam_default_fit.csv", 1.8),
    "ices_north_sea_herring": ("North Sea herring", "reference_sam_fit.csv", 5.2),
    "ices_arctic_haddock": ("Arctic haddock", "reference_sam_fit.csv", 8.7),
}
SHORT = sc.Sampling(chains=1, warmup=150, draws=400)
# Under the default priors F can wander to 100 a year. These give stocks that one might assess.
PLAUSIBLE = sc.StateSpacePriors(
    f_sd="lognormal(-2.1, 0.3)",
    first_f="lognormal(-0.9, 0.4)",
    first_numbers="lognormal(0, 0.5)",
    recruitment_level="lognormal(0, 0.5)",
    recruitment_sd="lognormal(-0.7, 0.3)",
    catch_sd="lognormal(-1.6, 0.5)",
    index_sd="lognormal(-1.2, 0.4)",
    index_rho="normal(0.6, 0.2)",
)


CORRELATED = sc.StateSpaceSettings(correlated_indices=["survey"])
DRIFTING = sc.StateSpaceSettings(drifting_indices=["survey"])


def fit(data, **options):
    return unwarned(sc.fit_state_space, data, **{"engine": "embedded", "seed": 1, **options})


def as_in_sam(folder):
    """Return an ICES stock's data, and the options of its file in benchmarks/outside/."""
    with tempfile.TemporaryDirectory() as temporary:
        copy = shutil.copytree(folder, Path(temporary) / "stock", copy_function=shutil.copyfile)
        copy.chmod(0o700)
        path = shutil.copy(Path(__file__).parent / "outside" / f"{folder.name}.toml", copy)
        found = unwarned(read_specification, Path(path))
    return found.prepared.data, {"settings": found.file.settings, "sampling": found.file.sampling}


def sam_fit(folder):
    return pd.read_csv(folder / ICES[folder.name][1], index_col="year")


def agreement(table, yardstick):
    """Compare a table of posterior medians and intervals with a Series by year."""
    ours = table.set_index("year")
    theirs = yardstick.loc[ours.index]
    gaps = ours["median"] / theirs - 1
    return {
        "correlation": np.log(ours["median"]).corr(np.log(theirs)),
        "typical": gaps.abs().median(),
        "last_five": gaps.tail(5),
        "inside": theirs.between(ours["lower"], ours["upper"]).mean(),
    }


def simulated_stock(template, seed, settings):
    """Draw a stock and its data, with the template's gaps. Return data, priors and the truth."""
    pinned = StateSpaceModel(template, settings, PLAUSIBLE).typical_indices
    model = StateSpaceModel(template, settings, replace(PLAUSIBLE, typical_indices=pinned))
    rng = generator(seed, "simulated state-space stock")
    truth = forward.draw_prior(model, 1, rng)
    data = template._with_indices(model.replicate(truth, rng)[0])
    return data, model.priors, truth.isel(draw=0)


def ranks(fitted, truth):
    """Return the share of the draws below the truth, for the quantities that matter most."""
    data = fitted.data
    per_thousand = (data.weight * data.maturity).iloc[:, -1].to_numpy()

    def quantities(stock):
        last = stock.sel(year=data.years[-1])
        return {
            "Spawning biomass, last year": (last["numbers"] * per_thousand).sum("age"),
            "Recruits, last year": last["numbers"].isel(age=0),
            "F at the oldest age, last year": last["fishing_mortality"].isel(age=-1),
            "Plus group, first year": stock["numbers"].isel(year=0, age=-1),
            **{name: stock[name] for name in ("process_sd", "f_sd", "f_rho", "recruitment_sd")},
            "catch_sd, older ages": stock["catch_sd"].isel(catch_ages=-1),
            "catchability, first index": stock["catchability"].isel(index_name=0),
            **(
                {"index_rho": stock["index_rho"].isel(correlated_index=0)}
                if "index_rho" in stock
                else {}
            ),
        }

    true, drawn = quantities(truth), quantities(fitted.tree["posterior"].to_dataset())
    return {name: float((drawn[name] < float(true[name])).mean()) for name in true}
