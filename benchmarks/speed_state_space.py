"""The default state-space fit on cod and on North Sea cod (about 1 CPU minute)."""

from benchmarks import state_space_cases as cases
from benchmarks.measure import measure_alone
from benchmarks.pages import markdown_table, outside_folder, write_block
from benchmarks.vpa_stocks import cod_data


def sampler_effort(data):
    fit = cases.fit(data)
    return float(fit.tree["sample_stats"]["n_steps"].mean()), fit.convergence.min_ess_bulk


def write(block, data):
    cost = measure_alone(sampler_effort, data)
    steps, ess = cost.result
    row = {
        "Years x ages": f"{len(data.years)} x {len(data.ages)}",
        "Seconds (target 180)": f"{cost.wall_seconds:.0f}",
        "CPU seconds": f"{cost.cpu_seconds:.0f}",
        "Peak MB": f"{cost.peak_megabytes:,.0f}",
        "Gradients a draw": f"{steps:.0f}",
        "Least bulk ESS (>= 400)": f"{ess:,.0f}",
    }
    write_block("performance/state-space.md", block, markdown_table([row]))


def main():
    write("cod", cod_data())
    if folder := outside_folder("ices_north_sea_cod"):
        write("north-sea-cod", cases.north_sea_cod(folder))
    else:
        print("north-sea-cod: left alone, because PYSNOWCRAB_OUTSIDE_DATA is not set.")


if __name__ == "__main__":
    main()
