"""What a run gave: its tables, its summary, and several side by side."""
