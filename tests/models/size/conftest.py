import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks.stocks_size import SETTINGS, simulate
from benchmarks.vpa_cases import unwarned

QUICK = sc.Sampling(draws=200, chains=2, warmup=100)


@pytest.fixture(scope="session")
def stock():
    return simulate(seed=2, years=12)


@pytest.fixture
def tables(stock):
    return {name: table.copy() for name, table in stock.tables.items()}


@pytest.fixture(scope="session")
def size_fit(stock, made_once):
    def make(path):
        settings = sc.SizeSettings(**{**vars(SETTINGS), "die_off_years": [stock.die_off_year]})
        data = sc.SizeData.read(**stock.tables)
        unwarned(sc.fit_size, data, settings, sampling=QUICK, seed=1).save(path)

    return sc.load(made_once("size_fit.nc", make))


@pytest.fixture
def two_sexes(tables):
    """Tables and settings with every option that the simulated stock lacks."""
    survey, catch, sizes = tables["survey"], tables["catch"], tables["catch_sizes"]
    females = survey[survey["width_from_mm"] < 90].assign(sex="female", maturity="all")
    females = females.groupby([*survey.columns[:-1]], as_index=False).sum()
    discards = catch[catch["kind"] == "pot_discard"].assign(sex="female")
    discards["tonnes"] /= 20
    catch.loc[catch["kind"] == "trawl_bycatch", "sex"] = "both"
    totals = sizes[sizes["kind"] == "pot_discard"].assign(kind="pot_total")
    widths = tables["weight"]["width_from_mm"]
    moult = pd.DataFrame({"sex": "female", "width_from_mm": widths})
    moults = [
        moult.assign(year=year, probability=np.clip((widths - start) / 30, 0, 1))
        for year, start in ((np.nan, 45), (2011, 55))
    ]
    del tables["efficiency"]
    tables |= {
        "survey": pd.concat([survey, females]),
        "catch": pd.concat([catch, discards]),
        "catch_sizes": pd.concat([sizes, totals]),
        "weight": tables["weight"].drop(columns="sex"),
        "terminal_moult": pd.concat(moults),
    }
    pot = {"landed": "retained", "discarded": "pot_discard", "total": "pot_total"}
    settings = sc.SizeSettings(
        sexes=["male", "female"],
        fleets=[
            sc.SizeFleet(name="pot", **pot, time=0.2, handling_mortality=0.4),
            sc.SizeFleet(name="trawl", discarded="trawl_bycatch", time=0.8),
        ],
        survey_time=0.4,
        spawning_time=0.6,
        spawning_from_mm=90,
        survey_eras=[2015],
        die_off_years=[2012, 2014],
        recruit_classes=1,
    )
    return tables, settings
