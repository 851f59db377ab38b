"""Draws the README's figure by running the README's example."""

import re

from benchmarks.pages import DOCS, ROOT

if __name__ == "__main__":
    import matplotlib.pyplot as plt

    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], {})
    (DOCS / "figures").mkdir(exist_ok=True)
    plt.gcf().savefig(DOCS / "figures" / "forecast.png", dpi=100)
