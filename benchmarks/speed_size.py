"""How the time of one gradient of the size-structured model grows (about 20 CPU seconds)."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd
import stanli

import pysnowcrab as sc
from benchmarks.pages import markdown_table, write_block
from benchmarks.stocks_size import SETTINGS, simulate
from pysnowcrab.bayes.program import bundled
from pysnowcrab.models.size import program
from pysnowcrab.models.size.model import SizeModel

SHAPES = ((20, 1), (40, 1), (80, 1), (20, 2), (20, 4), (20, 8), (80, 8))
GRADIENTS = 100


def finer(table, parts):
    """Cut each class of 10 mm into equal parts. Only the table's shape matters here."""
    if "width_from_mm" not in table:
        return table
    lower = table["width_from_mm"]
    return pd.concat([table.assign(width_from_mm=lower + 10 * at / parts) for at in range(parts)])


def milliseconds(mir, years, parts):
    tables = {name: finer(each, parts) for name, each in simulate(1, years).tables.items()}
    settings = replace(SETTINGS, recruit_classes=2 * parts)
    model = SizeModel(sc.SizeData.read(**tables), settings, sc.SizePriors())
    start = np.concatenate([*program._first_guess(model).values()])
    data = program.model_data(model) | {"centre": start, "root": np.eye(len(start))}
    built = stanli.Model(mir=mir, data={n: np.asarray(each).tolist() for n, each in data.items()})
    built.log_prob_grad(0 * start)
    began = time.process_time()
    for _ in range(GRADIENTS):
        built.log_prob_grad(0 * start)
    return 1000 * (time.process_time() - began) / GRADIENTS


def main():
    mir = stanli.stan_to_mir(bundled("size").source)
    times = {shape: milliseconds(mir, *shape) for shape in SHAPES}
    first_years, _ = SHAPES[0]
    rows = [
        {
            "Years": years,
            "Classes": 9 * parts,
            "CPU ms a gradient": f"{taken:.2f}",
            "Times the first row": f"{taken / times[SHAPES[0]]:.1f}",
            "Years x classes squared, likewise": f"{years / first_years * parts**2:.0f}",
        }
        for (years, parts), taken in times.items()
    ]
    write_block("performance/size.md", "scaling", markdown_table(rows))


if __name__ == "__main__":
    main()
