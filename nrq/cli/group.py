"""The `nrq` command itself. A subcommand's module is imported only when that subcommand runs."""

from importlib import import_module

import click

from nrq import __version__

COMMANDS = ("encode", "decode", "view", "info", "compare", "train-codebook")

EXAMPLES = """\b
Examples:
  nrq encode photo.png                 writes photo.nrq
  nrq decode photo.nrq -o back.png
  nrq encode -r photos -o small        a whole tree, on every core
  nrq encode --help                    every flag, and the methods

\b
Shell completion (or with zsh_source, fish_source):
  eval "$(_NRQ_COMPLETE=bash_source nrq)"

Exit status: 0 all done, 1 some input failed, 2 wrong usage.
"""


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS:
            name = cmd_name.replace("-", "_")
            command: click.Command = getattr(import_module(f"nrq.cli.{name}"), name)
            return command
        if ctx.resilient_parsing:
            return None
        from nrq.methods.settings import suggestion

        raise click.UsageError(f"unknown command {cmd_name!r}: {suggestion(cmd_name, COMMANDS)}")


@click.group(cls=LazyGroup, epilog=EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="nrq %(version)s")
def group() -> None:
    """Compress pictures to .nrq files, and get them back."""
