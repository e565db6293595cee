"""What benchmark.py and peers.py measure with, and against."""
