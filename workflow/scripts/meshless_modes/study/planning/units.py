"""The config gives frequencies as Strouhal numbers wherever a case has such a scale."""

from typing import Any

import numpy as np

from meshless_modes.model.metadata import Metadata


def frequency(configured: float | list[float] | None, metadata: Metadata) -> Any:
    """A configured frequency, or a list of them, in cycles per unit of the data's time."""
    factor = metadata.settings.get("case", {}).get("strouhal_factor") or 1.0
    return None if configured is None else (np.asarray(configured) / factor).tolist()
