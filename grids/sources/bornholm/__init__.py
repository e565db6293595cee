"""A grid like Bornholm's, drawn from a seed and public figures about the island."""
