"""Notifications, queued sends, feeds and asset changes become work. Start at `pages`."""
