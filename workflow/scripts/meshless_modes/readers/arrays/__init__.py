"""Parsers of named arrays: their containers, attributes, axes and layouts."""
