"""The structure of sleep without labels."""
