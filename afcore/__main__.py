"""`python -m afcore` is the `afcore` command."""

from afcore.cli import main

if __name__ == "__main__":
    main(prog_name="afcore")
