"""`python -m threefield`."""

from threefield.cli import main

if __name__ == "__main__":
    main()
