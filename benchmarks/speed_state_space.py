"""The state-space fit on cod, and on three ICES stocks beside SAM (about 2 CPU minutes)."""

from benchmarks import state_space_cases as cases
from benchmarks.measure import measure_alone
from benchmarks.pages import markdown_table, outside_folder, write_block
from benchmarks.vpa_stocks import cod_data


def sampler_effort(data, options):
    fit = cases.fit(data, **options)
    return float(fit.tree["sample_stats"]["n_steps"].mean()), fit.convergence


def measured(name, data, options, sam_seconds=None):
    cost = measure_alone(sampler_effort, data, options)
    steps, found = cost.result
    row = {
        "Stock": name,
        "Years x ages": f"{len(data.years)} x {len(data.ages)}",
        "Draws": f"{found.draws:,}",
        "Gradients a draw": f"{steps:.0f}",
        "Least bulk ESS": f"{found.min_ess_bulk:,.0f}",
        "Peak MB": f"{cost.peak_megabytes:,.0f}",
        "CPU seconds": f"{cost.cpu_seconds:.1f}",
    }
    if sam_seconds:
        row |= {"SAM's": sam_seconds, "Ratio": f"{cost.cpu_seconds / sam_seconds:.1f}"}
    return row


def main():
    rows = [
        measured("Cod", cod_data(), {}),
        measured("Cod, drifting catchability", cod_data(), {"settings": cases.DRIFTING}),
    ]
    write_block("performance/state-space.md", "cod", markdown_table(rows))
    if outside_folder("") is None:
        print("ices: left alone, because PYSNOWCRAB_OUTSIDE_DATA is not set.")
        return
    rows = [
        measured(name, *cases.as_in_sam(outside_folder(stock)), seconds)
        for stock, (name, _, seconds) in cases.ICES.items()
    ]
    write_block("performance/state-space.md", "ices", markdown_table(rows))


if __name__ == "__main__":
    main()
