"""The real snow crab data and the report's tables, for tests and studies."""

import pandas as pd

import pysnowcrab as sc
from benchmarks.pages import PUBLISHED


def crab_data():
    folder = sc.example_folder("snow-crab")
    return sc.CrabData.read(
        folder / "survey_thousands.csv",
        folder / "catch_thousands.csv",
        catch_tonnes=folder / "catch_tonnes.csv",
        cpue=folder / "cpue.csv",
    )


def published(name):
    return pd.read_csv(PUBLISHED / "snow_crab" / f"{name}.csv", index_col=0)
