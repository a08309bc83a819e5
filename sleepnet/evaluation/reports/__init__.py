"""Pages and text on agreement, from the content of metrics.json."""
