"""The Application API: assets, records and email deployments."""
