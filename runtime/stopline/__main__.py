"""Lets `python -m stopline` stand in for the `stopline` command."""

import sys

from stopline.cli import main

if __name__ == "__main__":
    sys.exit(main())
