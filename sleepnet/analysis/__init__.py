"""Analyses that need no trained model, a folder each: its call, method, result and report."""
