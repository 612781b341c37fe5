"""Long runs, and runs in shards."""
