import numpy as np
import pytest

from meshless_modes.pipeline.examples import tank
from meshless_modes.pipeline.examples.tracers import advected


def test_small_waves_obey_the_conditions_of_a_free_surface(monkeypatch):
    """Along a level surface, the weight of the slope drives the water: du/dt = -g dh/dx."""
    monkeypatch.setattr(tank, "HEIGHTS", tank.HEIGHTS / 1000)
    x, time, step = np.linspace(0, tank.LENGTH, 201), 0.13, 1e-4
    surface = level = np.column_stack([x, 0 * x])
    for start in np.arange(13) / 100:
        surface = advected(surface, tank.velocity, start, 0.01)
    change = (tank.velocity(level, time + step) - tank.velocity(level, time - step)) / (2 * step)
    driving = -tank.GRAVITY * np.gradient(surface[:, 1], x, edge_order=2)
    assert change[:, 0] == pytest.approx(driving, abs=0.01 * np.abs(driving).max())
    assert surface[[0, -1], 0] == pytest.approx([0, tank.LENGTH], abs=1e-9)
    assert tank.velocity(level - [0, tank.DEPTH], time)[:, 1] == pytest.approx(0)
