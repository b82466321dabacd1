"""The command line: one file per command, with batch running, progress and exit codes."""
