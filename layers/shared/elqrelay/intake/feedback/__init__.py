"""Responsys's event files become events in the ledger, and work for Eloqua.

fetching ── loading ── rows ── identifying ──┬── recording ── settling
                                             └── gathering ── loads
"""
