"""Particle files from other tools.

`sources` picks the files. A module of `formats` turns each into `raw` tables, with the parsers in
`text` and `arrays`. `assembly` makes `Particles` of those. `read` calls them in turn.
"""
