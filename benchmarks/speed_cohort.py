"""The default crab fit against a plain transcription of the printed model (about 8 minutes)."""

import cProfile
import pstats
import time
from pathlib import Path

import stanli

import pysnowcrab as sc
from benchmarks.crab_example import crab_data
from benchmarks.measure import measure
from benchmarks.pages import markdown_table, write_block
from pysnowcrab.models.cohort.stages import SUBTRACTED_FISHERIES


def plain_fit(data):
    """Run as the report did: 4 chains of 25,000 warm-up and 25,000 draws, thinned by 10."""
    years = len(data.years)
    model = stanli.Model(
        stan_file=Path(__file__).with_name("plain_cohort.stan"),
        data={
            "years": years,
            "caught": data.catch[list(SUBTRACTED_FISHERIES)].to_numpy(),
            "survey": data.survey.fillna(0).to_numpy(),
        },
    )
    # Stan's random starts all lie beyond the wall, so it is given a generous stock to start from.
    start = {
        "n8": [13_000] * years,
        "first_year": [25_000] * 12,
        "eta": [2, 1, 1, 0.7, 0.4, 1.2, 0.3, 0.9, 0.4],
        "p11": 0.03,
        "p12": 0.3,
        "sigma": [0.4] * 12,
    }
    options = {"warmup": 25_000, "samples": 25_000, "thin": 10, "refresh": 0}
    return model.sample(inits=model.unconstrain(start), seed=1, **options)


def write_profile(data):
    """Split the CPU time of one default fit. The clock counts the sampler's threads too."""
    sc.fit_cohort(data, engine="embedded", sampling=sc.Sampling(draws=40, warmup=20), seed=1)
    with cProfile.Profile(time.process_time) as profile:
        fit = sc.fit_cohort(data, engine="embedded", seed=1)
    spent = pstats.Stats(profile).get_stats_profile().func_profiles
    parts = {
        "Stan's sampler": spent["sample"].cumtime,
        "R-hat and ESS": spent["_sampler_checks"].cumtime,
        "Checks on the data": spent["input_checks"].cumtime,
    }
    parts["Everything else"] = spent["fit_cohort"].cumtime - sum(parts.values())
    rows = [{"Part": name, "CPU seconds": f"{seconds:.1f}"} for name, seconds in parts.items()]
    steps = float(fit.tree["sample_stats"]["n_steps"].mean())
    text = f"{markdown_table(rows)}\n\nA draw takes {steps:.0f} gradients."
    write_block("performance/cohort.md", "profile", text)


def main():
    data = crab_data()
    write_profile(data)  # also leaves the imports out of the timing below
    ours = measure(lambda: sc.fit_cohort(data, engine="embedded", seed=1))
    plain = measure(plain_fit, data)
    found = ours.result.convergence
    summary = plain.result.summary(["n8", "first_year", "eta", "p11", "p12", "sigma"])
    results = {
        "Plain transcription": (
            plain,
            plain.result["divergent__"].mean(),
            summary.r_hat.max(),
            summary.ess_bulk.min(),
        ),
        "`fit_cohort`, with its checks": (
            ours,
            found.divergences / found.draws,
            found.max_rhat,
            found.min_ess_bulk,
        ),
    }
    rows = [
        {
            "10,000 draws from": name,
            "CPU seconds": f"{cost.cpu_seconds:.1f}",
            "Divergent": f"{divergent:.0%}",
            "Largest R-hat": f"{rhat:.3f}",
            "Least bulk ESS": f"{ess:,.0f}",
        }
        for name, (cost, divergent, rhat, ess) in results.items()
    ]
    ratio = plain.cpu_seconds / ours.cpu_seconds
    verdict = f"The fit takes 1/{ratio:.0f} of the CPU time."
    write_block("performance/cohort.md", "against-plain", f"{markdown_table(rows)}\n\n{verdict}")


if __name__ == "__main__":
    main()
