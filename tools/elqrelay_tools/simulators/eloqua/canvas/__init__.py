"""Steps and their executions, and the calls that Eloqua makes to the app about them."""
