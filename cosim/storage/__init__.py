"""Results to and from a folder. `run_folder` is the way in; docs/results.md describes the files."""
