"""A recording as time-frequency atoms."""
