"""An install's syncs: Eloqua is told outcomes, and asked for records. Start at `run`."""
