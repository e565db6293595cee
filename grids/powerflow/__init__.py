"""The AC load flow, and its derivatives."""
