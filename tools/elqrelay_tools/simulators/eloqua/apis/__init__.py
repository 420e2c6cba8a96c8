"""The HTTP APIs that the login host and the pods serve."""
