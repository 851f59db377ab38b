"""Size compositions with the components that were fitted to them."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from pysnowcrab.core.errors import require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language
from pysnowcrab.report.plot.sheet import Sheet
from pysnowcrab.report.plot.style import INK, distinct
from pysnowcrab.report.plot.tables import groups, keep, level_name, split
from pysnowcrab.survey.lengths.mixture_fit import LengthMixtureFit


def length_mixture(
    fit: LengthMixtureFit,
    *,
    year: int | Iterable[int] | None = None,
    stratum: str | Iterable[str] | None = None,
    figure: Figure | None = None,
    lang: Language = "en",
) -> Figure:
    """Draw each sample's lengths and fitted ages. Twins: ``fitted()`` and ``components()``."""
    require_type("fit", fit, LengthMixtureFit)
    table, ages = (keep(t, year=year, stratum=stratum) for t in (fit.fitted(), fit.components()))
    labels = list(table.columns[: table.columns.get_loc("length")])
    samples, components = groups(table, labels, lang), groups(ages, labels, lang)
    sheet = Sheet(figure, lang, len(samples))
    for panel, (title, rows) in zip(sheet, samples.items(), strict=True):
        starts = rows["length"].to_numpy()
        width = starts[1] - starts[0]
        panel.bars(np.append(starts, starts[-1] + width), rows["observed"], Message("Observed"))
        panel.line(starts + width / 2, rows["expected"], Message("Fitted"), color=INK)
        for at, (age, part) in enumerate(split(components[title], "age").items()):
            name = level_name("age", age, lang)
            panel.line(starts + width / 2, part["expected"], name, linewidth=1.2, **distinct(at))
        panel.title(title)
        panel.x_axis()
        panel.y_axis()
    return sheet.finish(x=Message("Length, in the unit of the data"), y=Message("Number measured"))
