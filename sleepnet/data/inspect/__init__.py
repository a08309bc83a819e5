"""What a recording or a corpus holds, and what is wrong with it. No torch."""
