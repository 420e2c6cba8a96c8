"""What keeps work moving when something has gone wrong: the sweep, retries and upgrades."""
