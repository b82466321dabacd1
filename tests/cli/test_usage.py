import re
from pathlib import Path

import click
import pytest
from click.shell_completion import ShellComplete

import nrq
from nrq.cli.group import COMMANDS, group
from nrq.methods.settings import describe
from nrq.methods.table import METHODS, by_name

SCREEN_LINES = 48
BATCH = "-r --recursive -j= --jobs= --scheduler= -f --force --json"
METHOD = "-m= --method= --paper --set="
CONVERSION = f"-o= --output= -c= --codebook= --max-pixels= --skip-existing --quiet {BATCH}"
# Released flags stay for good; = marks those that take a value.
FLAGS = {
    "encode": "-q= --quality= --bpp= --size= --psnr= --lossless --max-error= -e= --effort= --tune= --embed-codebook "
    f"--strip --archive --skip-if-larger --alpha-quality= --exact --preview --grain {METHOD} {CONVERSION}",
    "decode": f"--format= --crop= --frame= --restore --preview {CONVERSION}",
    "view": "-c= --codebook= --max-pixels=",
    "info": f"--verify -c= --codebook= --map= --max-pixels= {BATCH}",
    "compare": "--json --plot= -q= --quality= -c= --codebook= --max-pixels= -f --force",
    "train-codebook": f"-o= --output= --seed= --max-pixels= {METHOD} {BATCH}",
}


def test_the_commands_and_their_flags_are_pinned():
    assert set(COMMANDS) == set(FLAGS)
    for name, flags in FLAGS.items():
        options = [p for p in group.get_command(click.Context(group), name).params if isinstance(p, click.Option)]
        assert {flag + "=" * (not option.is_flag) for option in options for flag in option.opts} == set(flags.split())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("encod a.png", "did you mean encode"),
        ("encode", "INPUT"),
        ("encode a.png --losless", "--lossless"),
        ("encode a.png -m wavlet", "did you mean wavelet"),
        ("encode a.png -m nrq-cvq --set gama=3", "did you mean gamma"),
        ("encode a.png --set gamma", "KEY=VALUE"),
        ("encode a.png -q 50 --size 3k", "--quality and --size"),
        ("encode a.png -q 101", "--quality must"),
        ("encode a.png --bpp nan", "--bpp must"),
        ("encode a.png --size big", "'big' is not a size"),
        ("encode a.png --lossless --paper", "--paper does not apply"),
        ("encode a.png -m wavelet --max-error 2", "--max-error does not apply"),
        ("encode a.png --lossless -j 0", "--jobs must"),
        ("encode a.png --lossless -f --skip-existing", "exclude"),
        ("encode a.png --lossless -o - --json", "--json does not apply"),
        ("encode a.png --lossless -o - -f", "-f does not apply"),
        ("encode a.png b.png --lossless -o -", "must be a folder"),
        ("encode a.png b.png --lossless -o b.png", "must be a folder"),
        ("encode a.png b.png --lossless -o both.nrq", "write both.nrq/"),
        ("encode a.png - --lossless", "one of several"),
        ("encode - --lossless -o .", "must name a file"),
        ("encode a.png --lossless -j 2 --scheduler tcp://127.0.0.1:1", "-j does not apply"),
        ("encode a.png --lossless -o - --scheduler tcp://127.0.0.1:1", "is a stream"),
        ("encode a.png --archive --strip", "--archive and --strip"),
        ("encode a.png --archive -q 50", "--archive and --quality"),
        ("encode a.png --archive --preview", "--archive and --preview"),
        ("encode a.png --lossless --grain", "--grain does not apply"),
        ("encode a.png --psnr 30 --grain", "--psnr and --grain"),
        ("encode a.png --lossless --alpha-quality 50", "--alpha-quality does not apply"),
        ("encode a.png --alpha-quality 101", "--alpha-quality must"),
        ("decode a.nrq --preview --crop 0,0,4,4", "--preview and --crop"),
        ("decode a.nrq --preview --restore", "--preview and --restore"),
        ("decode a.nrq --restore --frame 0", "--restore and --frame"),
        ("decode a.nrq --format tif -o c.png", "contradicts"),
        ("decode a.nrq --format pgn", "did you mean"),
        ("decode a.nrq -o c.xyz", "no format has that suffix"),
        ("decode a.nrq --crop 1,2,3", "X,Y,W,H"),
        ("decode a.nrq --crop 0,0,0,4", "X,Y,W,H"),
        ("view", "FILE"),
        ("view a.nrq .", "is a folder"),
        ("view a.nrq -", "one of several"),
        ("view a.nrq --max-pixels 0", "--max-pixels must"),
        ("info a.nrq b.nrq --map c.png", "one file"),
        ("info a.nrq --map c.jpg", "PNG"),
        ("info a.nrq -f", "only with --map"),
        ("info a.nrq --max-pixels 9", "only with --verify"),
        ("train-codebook a.png", "--output"),
        ("train-codebook a.png -o c.nrqc -m wavelet", "no codebook"),
    ],
)
def test_wrong_usage_gets_one_line_and_writes_nothing(line, words, cli, picture, tree):
    picture("a.png"), picture("b.png")
    before = tree()
    assert cli(line).refused(2, words)
    assert tree() == before


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_examples(command, cli):
    result = cli(f"{command} --help")
    assert result.status == 0
    assert re.search(rf"\n +nrq {command}", result.stdout)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_one_screen_with_every_flag(command, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = cli(f"{command} --help").stdout
    assert len(text.splitlines()) <= SCREEN_LINES
    assert max(map(len, text.splitlines())) <= 80
    options = [param for param in group.get_command(None, command).params if param.param_type_name == "option"]
    assert {flag for option in options for flag in option.opts} <= set(re.findall(r"-[\w-]+", text))


@pytest.mark.parametrize("row", METHODS, ids=lambda row: row.name)
def test_each_method_has_help_with_its_settings(row, cli):
    assert row.name in re.split(r"[,\s]+", cli("encode --help").stdout.partition("\nMethods")[2])
    text = cli(f"encode -m {row.name} --help").stdout + cli(f"train-codebook -m {row.name} --help").stdout
    assert row.summary in " ".join(text.split())
    assert all(assignment in text for assignment, _ in describe(row.method.default_settings(False)))


@pytest.mark.parametrize("flags", ["--help -m mixture", "-hmmixture", "a.png --size bad --method=mixture -h"])
def test_a_methods_help_is_found_wherever_the_flags_stand(flags, cli):
    text = cli(f"encode {flags}").stdout
    assert "screen=auto" in text
    assert "rounds=" not in text  # a setting of training


def test_a_methods_help_follows_paper(cli):
    plain, paper = (dict(describe(by_name("ncp-vq").method.default_settings(paper))) for paper in (False, True))
    text = "".join(cli(f"{command} -m ncp-vq --paper --help").stdout for command in ("encode", "train-codebook"))
    assert paper.keys() - plain.keys()
    assert all(assignment in text for assignment in paper)


@pytest.mark.parametrize(
    ("line", "message"), [("encode -m mixtrue", "did you mean mixture?"), ("train-codebook -m wavelet", "no codebook")]
)
def test_help_for_a_wrong_method_is_an_error(line, message, cli):
    result = cli(f"{line} --help")
    assert (result.status, result.stdout) == (2, "")
    assert message in result.stderr


def test_version_and_bare_command(cli):
    assert cli("--version").stdout == f"nrq {nrq.__version__}\n"
    bare = cli("")
    assert bare.status == 2
    assert "Commands:" in bare.stderr


def completions(line, start):
    return [item.value for item in ShellComplete(group, {}, "nrq", "_").get_completions(line.split(), start)]


def test_completion_knows_commands_methods_settings_and_formats():
    assert completions("", "tr") == ["train-codebook"]
    assert completions("encode a.png -m", "wu") == ["wuvq", "wuba", "wupic", "wutc"]
    assert "lossless" in completions("train-codebook -m", "")
    assert completions("encode -m nrq-cvq --set", "gam") == [
        f"gamma={by_name('nrq-cvq').method.default_settings(False).gamma}"
    ]
    assert completions("decode --format", "ti") == ["tiff"]
    assert completions("nonsense", "-") == ["--version", "-h", "--help"]


def test_the_shell_gets_its_completion_script(spawn):
    script, _ = spawn("", env={"_NRQ_COMPLETE": "zsh_source"}).communicate()
    assert b"#compdef nrq" in script


def test_decoding_imports_nothing_heavy(cli, spawn, picture):
    picture("a.png", (64, 64, 3))
    cli("encode a.png")
    _, imports = spawn("decode a.nrq -o b.png", python=["-X", "importtime"]).communicate()
    packages = set(re.findall(r"\| +(\w+)", imports.decode()))
    assert Path("b.png").exists()
    assert "numpy" in packages
    assert not packages & {"scipy", "tqdm", "distributed", "multiprocessing", "matplotlib", "json"}
