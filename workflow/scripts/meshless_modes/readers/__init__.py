"""Particle files from other tools."""
