"""Particle files from other tools.

`sources` picks the files and their format. A module of `formats` turns one file into raw tables.
One path, shared by all formats, does the rest: `conventions`, `gather`, `clocks`, `timeline` and
`assemble`, as `detect` calls them.
"""
