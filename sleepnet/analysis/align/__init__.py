"""Carrying a scalp scoring over to another recording of the same night."""
