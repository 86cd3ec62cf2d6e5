"""Raw tables into `Particles`: roles, clock, timeline, row filter, tracks and units."""
