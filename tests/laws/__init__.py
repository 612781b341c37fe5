"""A user's own laws."""
