import sys


def main() -> None:
    try:
        from cosim import cli
    except KeyboardInterrupt:  # the imports take a second
        sys.exit("Interrupted.")
    cli.main()


if __name__ == "__main__":
    main()
