"""What `describe` found, summed up over several recordings."""
