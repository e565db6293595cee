"""Starts the command, as `cosim` or as `python -m cosim`."""

import sys


def main() -> None:
    try:
        from cosim.cli import app
    except KeyboardInterrupt:  # the imports take a second
        sys.exit("Interrupted.")
    app.main()


if __name__ == "__main__":
    main()
