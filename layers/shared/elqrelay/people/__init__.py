"""Consent: who may be messaged, and what may be written to their profile. Start at `gate`."""
