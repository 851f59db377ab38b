import io

import numpy as np
import pandas as pd
import pytest

import pysnowcrab as sc
from benchmarks import make_simulated_examples as simulated
from benchmarks import vpa_stocks as stocks
from benchmarks.vpa_cases import matrix, unwarned


def test_cod_matches_its_report():
    for name, (gap, allowed) in stocks.cod_gaps(sc.fit_vpa(stocks.cod_data(), stocks.COD)).items():
        assert gap <= allowed, name


def test_pollock_year_classes_step_back_to_the_printed_recruits():
    ours, printed = stocks.pollock_recruits()
    # Age 1 is printed in whole millions, and half of one grows to 0.75 on the way back.
    assert ours.to_numpy() == pytest.approx(printed.to_numpy(), abs=0.75 + 0.5)


def test_puffer_matches_its_authors(outside):
    assert max(stocks.puffer_gaps(outside / "japanese_inputs")) < 1e-4


def test_sea_of_japan_pollock_matches_its_authors(outside):
    assert max(stocks.japan_sea_pollock_gaps(outside / "japanese_inputs")) < 1e-4


def test_north_sea_cod_follows_the_trend_of_sam(outside):
    assert stocks.north_sea_cod_correlation(outside / "ices_north_sea_cod") > 0.9


def mean_lengths(table):
    year, length, count = (table[name] for name in table)
    return (length * count).groupby(year).sum() / count.groupby(year).sum()


def test_the_bundled_simulated_tables_are_what_the_script_writes():
    for (example, name), text in simulated.example_files().items():
        tables = [
            pd.read_csv(file) for file in (sc.example_folder(example) / name, io.StringIO(text))
        ]
        if name == "length_frequencies.csv":
            # NumPy's multinomial draws change between its versions, so only their law must agree.
            means = [mean_lengths(table) for table in tables]
            pd.testing.assert_series_equal(*means, rtol=0.01)
        else:
            pd.testing.assert_frame_equal(*tables, rtol=1e-4)


def test_the_simulated_pollock_is_recovered():
    truth, fit = simulated.pollock_truth(), sc.fit_vpa(stocks.pollock_data(), stocks.POLLOCK)
    overall, last = stocks.truth_gaps(fit, truth)
    assert overall < 0.1 and abs(last) < 0.3
    recent = matrix(fit.numbers_at_age()).loc[0, 2017:] / truth.numbers.loc[0, 2017:]
    assert np.abs(np.log(recent)).max() < 3 * 0.25


def test_the_simulated_shrimp_is_recovered_from_its_lengths():
    truth, data = simulated.shrimp_truth(), stocks.shrimp_data()
    assert data.catch.sum().to_numpy() == pytest.approx(truth.data.catch.sum(), rel=0.02)
    overall, last = stocks.truth_gaps(unwarned(sc.fit_vpa, data, stocks.SHRIMP), truth)
    assert overall < 0.1 and abs(last) < 0.3


def test_a_simulated_stock_depends_only_on_its_seed():
    first = sc.simulate_age_stock(years=5)
    assert sc.simulate_age_stock(years=5, seed=first.seed).data.catch.equals(first.data.catch)
    assert not sc.simulate_age_stock(years=5, seed=first.seed ^ 1).numbers.equals(first.numbers)


def test_sardine_matches_its_assessment_from_the_unedited_workbook(outside, tmp_path):
    read = stocks.sardine_file(outside / "japanese_inputs", tmp_path)
    fit = sc.fit_vpa(read.prepared.data, read.file.settings)
    assert stocks.sardine_figures(read.file, fit) == pytest.approx(
        stocks.SARDINE_PUBLISHED, rel=0.1
    )


@pytest.mark.parametrize("stock", ["north_sea_cod", "north_sea_herring", "arctic_haddock"])
def test_an_unedited_ices_folder_is_read_without_a_warning(outside, stock):
    data = sc.AgeData.read_lowestoft(outside / f"ices_{stock}")
    assert {check.verdict for check in data.check()} == {"pass"}
    assert (data.f_before_spawning > 0).all(axis=None) == (stock == "north_sea_herring")
