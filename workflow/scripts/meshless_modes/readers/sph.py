"""What DualSPHysics' CSV and VTK files have in common."""

from meshless_modes.readers.roles import key
from meshless_modes.readers.table import Table

# Types 0, 1 and 2 are fixed, moving and floating solids.
FLUID_TYPE = 3


def mark_dualsphysics(table: Table) -> None:
    """If the columns are those of DualSPHysics, add its units and which particles are fluid."""
    keys = [key(label) for label in table.labels]
    if "idp" not in keys and "rhop" not in keys:
        return
    table.units = {"length": "m", "velocity": "m/s"} | table.units
    if "type" in keys:
        table.add("is_fluid", table.numbers(keys.index("type")) >= FLUID_TYPE)
