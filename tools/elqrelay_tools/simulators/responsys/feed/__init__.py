"""Contact Event Data: what people do, the job that exports it, and the server of its files."""
