"""The terms of a CPUE model, and the subsets of them that selection tries."""

from collections.abc import Iterable, Sequence
from itertools import combinations

from pysnowcrab.core.errors import InputError
from pysnowcrab.io.labels import tidy
from pysnowcrab.survey.rows import column_among

Term = tuple[str, ...]

MOST_MODELS = 512


def parse_terms(formula: object, setting: str, known: Sequence[str] = ()) -> tuple[Term, ...]:
    """Read ``"year + month + year:month"``. An interaction brings its two factors with it.

    A factor is spelled as in `known`, or else as where it first appears.
    """
    if not isinstance(formula, str):
        raise InputError(f'{setting} must be text, such as "year + area"; got {formula!r}.')
    found: dict[frozenset[str], Term] = {}
    for text in tidy(formula).split("+"):
        spelled = [*known, *factors_of(found.values())]
        names = text.replace("*", ":").split(":")
        term = tuple(column_among(name.strip(), spelled) for name in names)
        if not all(term) or len(term) > 2 or len(set(term)) < len(term) or "~" in text:
            raise InputError(
                f"{setting}: {text.strip()!r} is neither a column nor an interaction of two. "
                'Write the right-hand side only, such as "year + month + area + year:area".'
            )
        for each in [*((name,) for name in term), term]:
            found.setdefault(frozenset(each), each)
    return tuple(sorted(found.values(), key=len))


def write_terms(terms: Iterable[Term]) -> str:
    """Undo `parse_terms`."""
    return " + ".join(":".join(term) for term in terms)


def factors_of(terms: Iterable[Term]) -> list[str]:
    """Return the factors, in order of appearance."""
    return list(dict.fromkeys(name for term in terms for name in term))


def subsets(terms: Sequence[Term], always: Sequence[str]) -> list[tuple[Term, ...]]:
    """List the models that keep the terms in `always` and the factors of their interactions."""
    models: list[tuple[Term, ...]] = [()]
    # Main effects come first, so each interaction can see whether its factors are in.
    for term in terms:
        parents = list(combinations(term, 1)) if len(term) > 1 else []
        grown = [(*model, term) for model in models if all(each in model for each in parents)]
        models = grown if set(term) <= set(always) else models + grown
        if len(models) > MOST_MODELS:
            raise InputError(
                f"select: these terms make more than {MOST_MODELS} models. "
                'Leave some terms out, or use select="none".'
            )
    return models
