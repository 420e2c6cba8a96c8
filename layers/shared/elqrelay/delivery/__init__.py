"""A step's records go to its service and to Responsys. Start at `lanes`, then `batches`."""
