"""Live devices: power, routes, recovery, locks and the safe state."""
