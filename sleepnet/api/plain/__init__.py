"""sleepnet's data and networks for one's own PyTorch loop or Lightning Trainer."""
