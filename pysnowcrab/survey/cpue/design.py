"""The design matrix of a model of factors, and which averages of it the data determine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from pysnowcrab.io.limits import Limit, require_within
from pysnowcrab.survey.cpue.terms import Term, write_terms

_FEWER = "Pool the levels of the largest factors, or leave an interaction out."
_COLUMNS = Limit(5_000, "coefficients", _FEWER)
_DENSE_CELLS = Limit(25_000_000, "combinations of levels x coefficients", _FEWER)


@dataclass(frozen=True, eq=False)
class Design:
    """An intercept, and one indicator column for every level and every pair of levels.

    Attributes
    ----------
    kept
        The columns that are fitted. With no empty cell, these are R's treatment contrasts.
    null
        A basis of the changes of all coefficients that leave every fitted value as it is.
    """

    terms: tuple[Term, ...]
    sizes: dict[str, int]
    kept: np.ndarray
    null: np.ndarray

    @classmethod
    def of(cls, terms: Sequence[Term], sizes: Mapping[str, int], cells: pd.DataFrame) -> "Design":
        """Find the columns that the occupied `cells` can tell apart."""
        width = 1 + sum(int(np.prod([sizes[name] for name in term])) for term in terms)
        require_within(_COLUMNS, width, write_terms(terms))
        blank = cls(tuple(terms), dict(sizes), np.arange(width), np.empty(0))
        indicators = blank.indicators(cells)
        gram = (indicators.T @ indicators).toarray()
        # Within each term, the columns of a first level come last, so they are the ones dropped.
        columns = blank.columns()
        order = np.lexsort(([0 in at for _, at in columns], [blank._rank(t) for t, _ in columns]))
        kept = np.sort(order[_independent(gram[np.ix_(order, order)])])
        require_within(_DENSE_CELLS, len(cells) * len(kept), write_terms(terms))
        dropped = np.setdiff1d(np.arange(width), kept)
        null = np.eye(width)[:, dropped]
        null[kept] = -linalg.solve(
            gram[np.ix_(kept, kept)], gram[np.ix_(kept, dropped)], assume_a="pos"
        )
        return cls(blank.terms, blank.sizes, kept, null)

    def columns(self) -> list[tuple[Term, tuple[int, ...]]]:
        """Return the term and the positions of the levels of every column."""
        return [(term, at) for term in ((), *self.terms) for at in np.ndindex(*self.shape(term))]

    def shape(self, term: Term) -> tuple[int, ...]:
        """Return the number of levels of each factor of a term."""
        return tuple(self.sizes[name] for name in term)

    def indicators(self, cells: pd.DataFrame) -> sparse.csr_array:
        """Return all columns, for cells given as the positions of their levels."""
        rows = np.arange(len(cells))
        blocks = [sparse.csr_array(np.ones((len(cells), 1)))]
        for term in self.terms:
            place = np.ravel_multi_index(tuple(cells[list(term)].to_numpy().T), self.shape(term))
            shape = (len(cells), int(np.prod(self.shape(term))))
            blocks.append(sparse.csr_array((np.ones(len(cells)), (rows, place)), shape=shape))
        return sparse.hstack(blocks, format="csr")

    def average(self, weights: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the row that averages the linear predictor, given weights for each factor."""
        blocks = [np.ones(1)]
        for first, *second in self.terms:
            blocks.append(np.kron(weights[first], weights[second[0]] if second else 1.0))
        return np.concatenate(blocks)

    def determined(self, rows: np.ndarray) -> np.ndarray:
        """Tell which averages have one value, whatever is assumed for the empty cells."""
        return np.abs(rows @ self.null).max(axis=1, initial=0.0) < 1e-7

    def with_least_interaction(self, rows: np.ndarray) -> np.ndarray:
        """Rewrite averages for the solution whose interactions have the least sum of squares.

        That solution gives an empty cell its two main effects and no interaction. It does not
        depend on which level is the baseline.
        """
        paired = np.array([len(term) == 2 for term, _ in self.columns()])
        rewritten = rows.copy()
        if paired.any():
            rewritten[:, paired] -= rows @ self.null @ linalg.pinv(self.null[paired], atol=1e-8)
        return rewritten

    def _rank(self, term: Term) -> int:
        return ((), *self.terms).index(term)


def _independent(gram: np.ndarray) -> list[int]:
    """Return the columns that are not sums of earlier ones, by a Cholesky that skips those."""
    factor = np.zeros_like(gram)
    kept: list[int] = []
    for column in range(len(gram)):
        done = factor[: len(kept), column:]
        left = gram[column, column:] - done[:, 0] @ done
        if left[0] > 1e-8 * gram[column, column]:
            factor[len(kept), column:] = left / np.sqrt(left[0])
            kept.append(column)
    return kept
