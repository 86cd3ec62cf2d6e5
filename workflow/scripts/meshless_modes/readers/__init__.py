"""Particle files from other tools.

`sources` picks the files and their format. A module of `formats` turns one file into raw tables.
One path, shared by all formats, does the rest: `feed`, `conventions`, `gather`, `clocks`,
`timeline` and `assemble`, as `detect` calls them. The rows are piled up as they come, and read back
in `windows` of a few snapshots, so that no step holds the whole record.
"""
