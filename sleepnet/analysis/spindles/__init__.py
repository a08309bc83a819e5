"""Sleep spindles in one channel or across many."""
