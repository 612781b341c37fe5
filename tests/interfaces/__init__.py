"""The commands, the Python package and SBML."""
