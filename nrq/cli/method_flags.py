"""-m, --paper and --set, with help and shell completion drawn from the table of methods."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click
from click.shell_completion import CompletionItem

from nrq.cli.flags import together
from nrq.codec.alpha import may_be_lossy
from nrq.errors import OptionError
from nrq.methods.settings import describe
from nrq.methods.table import DEFAULT_METHOD, METHODS, Row, by_name

AS_TYPED = "nrq.flags_as_typed"
FLAG_OF_OPTION = {
    "quality": "-q",
    "paper": "--paper",
    "effort": "-e",
    "tune": "--tune",
    "grain": "--grain",
    "max_error": "--max-error",
    "codebook": "-c",
}


class MethodCommand(click.Command):
    """Its help names the methods; with -m, it describes that method instead."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Click prints the help before it has handled any other flag.
        ctx.meta[AS_TYPED], _, _ = self.make_parser(ctx).parse_args(list(args))
        return super().parse_args(ctx, args)

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        typed = ctx.meta.get(AS_TYPED, {})
        if "method" in typed:
            _describe_method(by_name(typed["method"]), "paper" in typed, ctx, formatter)
        else:
            super().format_help(ctx, formatter)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Methods (-m METHOD --help describes one, with its settings)"):
            formatter.write_text(", ".join(row.name for row in _methods_of(ctx)))
        super().format_epilog(ctx, formatter)


@contextmanager
def in_terms_of_flags(ctx: click.Context) -> Iterator[None]:
    """The library's messages open with the keywords at fault ("bpp and max_error ..."); here those are flags."""
    try:
        yield
    except OptionError as error:
        flag_of = {param.name: param.opts[-1] for param in ctx.command.params} | {"codebook": "--codebook"}
        opening = re.compile(r"^\w+( and \w+)?(?= (must|does|cannot) )")
        message = opening.sub(lambda match: " ".join(flag_of.get(word, word) for word in match[0].split()), str(error))
        raise click.UsageError(message) from None


def _purpose(ctx: click.Context) -> str:
    return "encode" if ctx.command.name == "encode" else "train"


def _methods_of(ctx: click.Context) -> list[Row]:
    return [row for row in METHODS if _purpose(ctx) == "encode" or "codebook" in row.method.traits.options]


def _describe_method(row: Row, paper: bool, ctx: click.Context, formatter: click.HelpFormatter) -> None:
    options = row.method.traits.options
    if row not in _methods_of(ctx):
        raise click.UsageError(f"method {row.name} has no codebook to train")
    formatter.write_usage(ctx.command_path, " ".join(["-m", row.name, *ctx.command.collect_usage_pieces(ctx)]))
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(f"{row.name}: {row.summary}.")
        if _purpose(ctx) == "encode":
            taken = [flag for option, flag in FLAG_OF_OPTION.items() if option in options]
            if may_be_lossy(row):
                taken.append("--alpha-quality")
            formatter.write_text(f"It takes {', '.join(taken)}.")
    paper = paper and "paper" in options
    if settings := _settings_of(row, ctx, paper):
        with formatter.section(f"Settings (--set), with their defaults{' under --paper' if paper else ''}"):
            formatter.write_dl(settings)
    else:
        formatter.write_paragraph()
        formatter.write_text("It has no settings.")


def _settings_of(row: Row, ctx: click.Context, paper: bool = False) -> list[tuple[str, str]]:
    defaults = row.method.default_settings(paper=paper)
    described = zip(dataclasses.fields(defaults), describe(defaults), strict=True)
    return [line for field, line in described if field.metadata["only"] in (None, _purpose(ctx))]


def _complete_method(ctx: click.Context, _: click.Parameter, start: str) -> list[CompletionItem]:
    return [CompletionItem(row.name, help=row.summary) for row in _methods_of(ctx) if row.name.startswith(start)]


def _complete_setting(ctx: click.Context, _: click.Parameter, start: str) -> list[CompletionItem]:
    return [
        CompletionItem(assignment, help=meaning)
        for row in METHODS
        if row.name == (ctx.params.get("method") or DEFAULT_METHOD)
        for assignment, meaning in _settings_of(row, ctx)
        if assignment.startswith(start)
    ]


def _parse_settings(_ctx: click.Context, _param: click.Parameter, assignments: Sequence[str]) -> dict[str, str]:
    settings = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise click.BadParameter(f"{assignment!r} is not KEY=VALUE")
        settings[key.strip()] = value
    return settings


method_flags = together(
    click.option(
        "-m",
        "--method",
        metavar="METHOD",
        shell_complete=_complete_method,
        help=f"One of the methods below. Default: {DEFAULT_METHOD}.",
    ),
    click.option("--paper", is_flag=True, help="Follow the paper, with documented departures."),
    click.option(
        "--set",
        "settings",
        metavar="KEY=VALUE",
        multiple=True,
        callback=_parse_settings,
        shell_complete=_complete_setting,
        help="Change a setting of the method. May be repeated.",
    ),
)
