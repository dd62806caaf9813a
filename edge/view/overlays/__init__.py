"""What is drawn into a finished picture."""
