"""An install: its authorisation, credentials, connections, steps' settings and executions."""
