"""A record checked against itself, before any fit."""
