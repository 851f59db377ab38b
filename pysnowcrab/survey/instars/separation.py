"""How far apart neighbouring instars lie."""

import numpy as np
import pandas as pd

from pysnowcrab.survey.instars.components import Components
from pysnowcrab.survey.instars.layout import Layout


def separation(layout: Layout, values: Components, measured: np.ndarray) -> pd.DataFrame:
    """Return the gap between each instar and the next, in SDs, where their crabs are."""
    mean = values.log_mean.mean(axis=0)
    sd = values.sd.mean(axis=0)[layout.kind_instar]
    rows = []
    for kind in np.flatnonzero(~layout.terminal):
        sex, instar = layout.kinds.iloc[kind]
        for mature in (0, 1):
            pair = measured[:, kind : kind + 2, :, mature]
            gap = mean[:, kind + 1, :, mature] - mean[:, kind, :, mature]
            spread = np.sqrt(np.mean(sd[kind : kind + 2, mature] ** 2))
            distance = np.average(gap, weights=pair.sum(axis=1) + 1e-12) / spread
            rows.append((sex, mature, instar, instar + 1, pair.sum(axis=(0, 2)).min(), distance))
    columns = ["sex", "mature", "instar", "next_instar", "crabs", "distance"]
    return pd.DataFrame(rows, columns=columns).query("crabs >= 1").reset_index(drop=True)
