"""What a study found for one case: the numbers that its figures draw, and its errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from meshless_modes.study.figures.numbers import Numbers, group


class NoEvidence(Exception):
    """The study did not compute what a claim needs. The message says what."""


@dataclass(frozen=True)
class Evidence:
    """The results that a case's claims are judged on.

    `caveat` says why this is not the paper's own test, and is empty if it is.

    `errors` holds the case's rows of errors.csv at the baseline settings, and `swept` its RBF rows
    at other regression settings.
    """

    case: str
    caveat: str
    figures: Mapping[str, Numbers]
    errors: pd.DataFrame
    swept: pd.DataFrame

    @property
    def ks(self) -> set[float]:
        return set(self.errors["k"])

    def error(self, method: str, k: float) -> float:
        """The error of K in the spectral norm, as the mean over the draws."""
        rows = self.errors[(self.errors["method"] == method) & (self.errors["k"] == k)]
        if rows.empty:
            raise NoEvidence(f"the study lacks {method} at k = {k:g}")
        return float(rows["spectral"].mean())

    def drawn(
        self, figure: str, quantity: str, method: str = "gridded", k: float | None = None
    ) -> np.ndarray:
        """A quantity of the figure whose name starts with `figure`."""
        key = f"{group(self.case, method, k)}/{quantity}"
        for name, numbers in self.figures.items():
            if name.startswith(figure) and key in numbers:
                return numbers[key]
        raise NoEvidence(f"{figure} lacks {method}" + ("" if k is None else f" at k = {k:g}"))
