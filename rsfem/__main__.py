"""`python -m rsfem` is the `rsfem` command."""

from orchestrator.cli import main

if __name__ == "__main__":
    main()
