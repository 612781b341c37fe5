"""Pictures and level curves."""
