"""What the ``decompose`` command writes."""

import os
from typing import Any

import pysnowcrab as sc
from pysnowcrab.io.output import staged_folder, write_csv
from pysnowcrab.report.language import Language, label, translate


def write_all(fit: sc.InstarFit, folder: str | os.PathLike, lang: Language, **raising: Any) -> None:
    """Write the mixture's tables, its checks, its figures and the fit itself."""
    checks = fit.check().table().map(lambda text: translate(text, lang))
    checks["verdict"] = [label(verdict, lang) for verdict in checks["verdict"]]
    with staged_folder(folder, "decomposition") as stage:
        sc.write_decomposition(fit, stage, **raising)
        write_csv(checks, stage / "checks.csv")
        fit.save(stage / "fit.nc")
        (stage / "figures").mkdir()
        for plot in (sc.plot.instar_histogram, sc.plot.instar_residuals):
            for by in ("year", "area"):
                try:
                    figure = sc.plot.to_figure(plot, fit, by=by, lang=lang)
                except sc.InputError:
                    # More panels than a figure can hold; the tables have them all.
                    continue
                figure.savefig(stage / "figures" / f"{plot.__name__}_by_{by}.png")
