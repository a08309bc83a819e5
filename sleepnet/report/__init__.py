"""What every task's result and report is made of. It knows no task."""
