"""Numbers as text, with no more digits than are known."""

import numpy as np


def two_digits(value: float) -> str:
    """Such as 0.052, 37 or 1500: never with an exponent, unless the value is tiny or huge."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:g}" if not 0.995 <= abs(rounded) < 9.95 else f"{rounded:.1f}"


def percent(share: float) -> str:
    """To two digits, or three near the whole and beyond it."""
    return f"{two_digits(100 * share)}%" if share < 0.995 else f"{float(f'{100 * share:.3g}'):g}%"


def error_bound(error: float) -> str:
    """Rounded up to one digit, or to two from 10 on, so that it never reads as less or as none."""
    if not 0 < error < np.inf:
        return f"{error:g}"
    step = 10 ** np.floor(np.log10(error)) / (10 if error >= 10 else 1)
    return f"{np.ceil(error / step - 1e-6) * step:g}"


def to_within(value: float, error: float) -> str:
    """To the place of the error's first digit."""
    decimals = -int(np.floor(np.log10(error)))
    return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"


def with_error(value: float, error: float) -> str:
    """Such as "1.34 ± 0.05", or "(1.34 ± 0.05)e-3" for what is tiny or huge."""
    if not 0 < error < np.inf:
        return f"{value:.3g}"
    power = int(np.floor(np.log10(max(abs(value), error))))
    scale = 1 if -3 < power < 5 else 10.0**power
    bound = error_bound(error / scale)
    text = f"{to_within(value / scale, float(bound))} ± {bound}"
    return text if scale == 1 else f"({text})e{power}"
