"""What the ``decompose`` command writes."""

import os
from typing import Any

import pysnowcrab as sc
from pysnowcrab.io.output import write_csv
from pysnowcrab.io.staging import staged_folder
from pysnowcrab.report.language import Language, label, translate
from pysnowcrab.survey.instars.write import write_files


def write_all(fit: sc.InstarFit, folder: str | os.PathLike, lang: Language, **raising: Any) -> None:
    """Write the mixture's tables, its checks, its figures and the fit itself."""
    with staged_folder(folder, "decomposition") as stage:
        _, checks = write_files(fit, stage, **raising)
        worded = checks.table().map(lambda text: translate(text, lang))
        worded["verdict"] = [label(verdict, lang) for verdict in worded["verdict"]]
        write_csv(worded, stage / "checks.csv")
        (stage / "figures").mkdir()
        for plot in (sc.plot.instar_histogram, sc.plot.instar_residuals):
            for by in ("year", "area"):
                try:
                    figure = sc.plot.to_figure(plot, fit, by=by, lang=lang)
                except sc.InputError:
                    # More panels than a figure can hold; the tables have them all.
                    continue
                figure.savefig(stage / "figures" / f"{plot.__name__}_by_{by}.png")
