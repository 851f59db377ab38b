"""A forecast of an assessment's own stock gives the report's numbers, or says why not."""

import pytest

import pysnowcrab as sc

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")
NAME = "Settings of the assessment"


@pytest.fixture(scope="module")
def cod(quick_example, tmp_path_factory):
    edits = {"years = 32": "years = 12", "simulations = 200": "simulations = 20\nyears = 20"}
    folder = tmp_path_factory.mktemp("cod")
    sc.assess(quick_example("cod", folder, edits)).save(folder / "saved.nc")
    return sc.load(folder / "saved.nc")


def project(cod, points, **options):
    rule = sc.HarvestRule(points, beta=0.75)
    return sc.project(cod.fit, cod.recruitment, rule, years=2, **options)


def said(forecast):
    return [(check.verdict, check.finding) for check in forecast.check() if check.name == NAME]


def test_the_obvious_call_warns_and_names_what_it_leaves_out(cod):
    with pytest.warns(sc.AssessmentWarning, match=r"biology, fishing, noise.*assessment\.project"):
        project(cod, cod.adopted, seed=1)
    assert "reference_points.adopted" in said(project(cod, cod.points, seed=1))[0][1]


def test_with_every_setting_it_gives_the_reports_number_and_says_nothing(cod):
    own = {name: getattr(cod.forecast, name) for name in ("biology", "fishing", "noise")}
    forecast = project(cod, cod.adopted, **own, simulations=300, seed=1)
    assert forecast.catch_advice()["mean"][0] == cod.summary()["advice"]["catch"]
    assert said(forecast) == said(cod.project(noise=None)) == []
    assert said(project(cod, cod.adopted, **own, simulations=300))[0][0] == "pass"
