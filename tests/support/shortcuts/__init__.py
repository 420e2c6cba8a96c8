"""What makes the tests cheaper to run. None of it changes an answer or leaves out a check."""
