"""The `rsfem` command. Its modules import the rest of the project only when they are called."""

from orchestrator.cli.entry import main as main
