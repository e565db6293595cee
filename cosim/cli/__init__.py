"""The `cosim` command. `app` lists its subcommands, which live in `runs`, `studies` and `built_in`."""
