"""`python -m cocons.experiments` is the `cocons` command, for debuggers and profilers."""

from cocons.experiments.cli import main

if __name__ == "__main__":
    main()
