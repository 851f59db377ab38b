"""Time and memory of the instar mixture on simulated surveys."""

import time

import pysnowcrab as sc
from benchmarks.instar_cases import quiet_fit
from benchmarks.measure import measure_alone
from benchmarks.pages import markdown_table, write_block

PAGE = "performance/instars.md"


def widths_to_survey_table(options):
    survey = sc.simulate_survey(seed=1, **options)
    quiet_fit(survey.samples()).survey_table()
    return len(survey.tows), len(survey.crabs)


def main():
    cost = measure_alone(widths_to_survey_table, {})
    tows, crabs = cost.result
    row = {
        "Tows": f"{tows:,}",
        "Crabs": f"{crabs:,}",
        "Wall (s)": f"{cost.wall_seconds:.0f}",
        "CPU (s)": f"{cost.cpu_seconds:.0f}",
        "Peak memory (MB)": f"{cost.peak_megabytes:,.0f}",
    }
    write_block(PAGE, "report-size", markdown_table([row]))

    small = {"years": 1, "tows_per_year": 140, "crabs_per_year": 13_000}
    # Once for nothing, so that no row pays for the imports.
    widths_to_survey_table({"years": 1, "areas": 1, "tows_per_year": 4, "crabs_per_year": 200})
    rows = []
    for name, change in {
        "One year": {},
        "4 times the tows": {"tows_per_year": 560, "crabs_per_year": 52_000},
        "10 times the crabs per tow": {"crabs_per_year": 130_000},
    }.items():
        started = time.process_time()
        tows, crabs = widths_to_survey_table(small | change)
        seconds = f"{time.process_time() - started:.1f}"
        rows.append({"Survey": name, "Tows": tows, "Crabs": f"{crabs:,}", "CPU (s)": seconds})
    write_block(PAGE, "scaling", markdown_table(rows))


if __name__ == "__main__":
    main()
