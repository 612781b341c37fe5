"""Sweep files, formulas and point tables."""
