"""Counts how each kind of input is read in each form, and in random mixtures of the forms."""

import random
import re
import shutil
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path

from benchmarks.input_forms import CHOICES, EXAMPLES, FORMS, Form, applies, kinds, outcome
from benchmarks.pages import markdown_table, write_block
from pysnowcrab.assessment.reading import read_specification

MIXTURES = 150
OUTCOMES = {"same": "Same", "asked": "Asked, then same", "refused": "Refused", "misread": "Misread"}


def mixtures(kind, count, seed):
    draw, found = random.Random(seed), []
    while len(found) < count:
        form = Form(**{name: draw.choice(values) for name, values in CHOICES.items()})
        if applies(form, kind) and form.container != "DataFrame":
            found.append(form)
    return found


def counts(forms_of, folder):
    rows, total = [], Counter()
    for name, kind in kinds().items():
        found = Counter(outcome(kind, form, folder).split(":")[0] for form in forms_of(kind))
        total += found
        rows.append((name, found))
    return markdown_table(
        {"Input": name, "Files": found.total(), **{v: found[k] for k, v in OUTCOMES.items()}}
        for name, found in [*rows, ("all", total)]
    )


def assessment_files(folder):
    rows = []
    for name in ("snow-crab", "cod"):
        path = shutil.copytree(EXAMPLES / name, folder / name / "入力").parent / "評価.toml"
        text = (EXAMPLES / name / "assessment.toml").read_text(encoding="utf-8")
        found = []
        for encoding, newline, slash in product(CHOICES["encoding"], CHOICES["newline"], "/\\"):
            moved = re.sub(r'"(\w+\.csv)"', lambda csv, s=slash: f"'入力{s}{csv[1]}'", text)
            path.write_bytes(moved.replace("\n", newline).encode(encoding))
            found.append(read_specification(path).file)
        rows.append({"Assessment file": name, "Files": len(found), "Same": found.count(found[0])})
    return markdown_table(rows)


def main():
    with tempfile.TemporaryDirectory() as name:
        blocks = {
            "forms": lambda kind: [form for form in FORMS if applies(form, kind)],
            "mixtures": lambda kind: mixtures(kind, MIXTURES, seed=kind.clean.size),
        }
        for block, forms_of in blocks.items():
            write_block("validation/input-files.md", block, counts(forms_of, Path(name)))
        write_block("validation/input-files.md", "assessment", assessment_files(Path(name)))


if __name__ == "__main__":
    main()
