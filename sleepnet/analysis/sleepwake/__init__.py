"""Sleep and wake without labels."""
