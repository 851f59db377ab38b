"""Writes measured figures into the marked blocks of the pages under docs/."""

import os
import re
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PUBLISHED = ROOT / "tests" / "published"


def outside_folder(name):
    """Return a folder of third-party data, or None where PYSNOWCRAB_OUTSIDE_DATA is unset."""
    root = os.environ.get("PYSNOWCRAB_OUTSIDE_DATA")
    return Path(root) / name if root else None


def markdown_table(rows):
    """Lay out a DataFrame, or a list of dicts, whose cells are already formatted."""
    frame = pd.DataFrame(rows).fillna("")
    lines = [frame.columns, ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def write_block(page, name, text):
    """Replace what stands between ``<!-- begin name -->`` and ``<!-- end name -->``."""
    path = DOCS / page
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    pattern = re.compile(re.escape(begin) + ".*?" + re.escape(end), re.DOTALL)
    content, found = pattern.subn(
        lambda _: f"{begin}\n{text.strip()}\n{end}", path.read_text(encoding="utf-8")
    )
    if found != 1:
        raise LookupError(f"{path} must hold the lines {begin} and {end} once.")
    path.write_text(content, encoding="utf-8", newline="\n")
    print(f"{page}, {name}:\n{text.strip()}\n", flush=True)
