"""Any events against scorers' marks. No torch."""
