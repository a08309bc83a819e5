"""From nights to what training and testing see: splits, windows and batches."""
