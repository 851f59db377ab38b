"""Counts how each kind of input is read in each form, and in random mixtures of the forms."""

import random
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.input_forms import CHOICES, FORMS, Form, applies, kinds, outcome
from benchmarks.pages import markdown_table, write_block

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


def main():
    with tempfile.TemporaryDirectory() as name:
        blocks = {
            "forms": lambda kind: [form for form in FORMS if applies(form, kind)],
            "mixtures": lambda kind: mixtures(kind, MIXTURES, seed=kind.clean.size),
        }
        for block, forms_of in blocks.items():
            write_block("validation/input-files.md", block, counts(forms_of, Path(name)))


if __name__ == "__main__":
    main()
