"""From a `Field` to other fields and series: statistics, phase averages, pressure and force."""
