"""Sleep spindles, and any events against scorers' marks."""
