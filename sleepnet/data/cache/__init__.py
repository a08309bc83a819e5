"""Preprocessed nights on disk, and loading a corpus through them."""
