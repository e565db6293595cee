"""The linear limits that a grid puts on added load."""
