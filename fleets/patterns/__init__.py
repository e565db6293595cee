"""Generated driving patterns."""
