"""Particle files from other tools.

`detect` picks the files and their format. A module of `formats` turns them into raw tables.
One path, shared by all formats, does the rest: `gather`, then `assemble`.
"""
