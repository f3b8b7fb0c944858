"""The `heatplan` command: one module for each subcommand."""
