"""A run on the rack, with no pytest: taking the bench, recording, events and resuming."""
