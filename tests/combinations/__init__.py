"""Whole sweeps, drawn from all features at once, and what must hold for every one of them."""
