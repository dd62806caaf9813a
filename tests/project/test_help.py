import argparse
import importlib
import re
import shlex

import pytest

from edge.cli.help import MOST_NEEDED
from edge.cli.main import COMMANDS
from tests.project.pages import PAGES, blocks, page_name
from tests.project.surface import arguments
from tests.support import ROOT, run_edge
from tools.generate import GENERATED

SHELL_OPERATOR = re.compile(r"[|&;<>]+")


def edge_commands(script):
    """The arguments of each `edge` command in a shell script."""
    script = re.sub(r"'\n.*?\n'", "PROGRAM", script, flags=re.DOTALL)  # As given to python3 -c.
    for line in script.replace("\\\n", " ").splitlines():
        lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        commands = [[]]
        for word in lexer:
            if SHELL_OPERATOR.fullmatch(word):
                commands.append([])
            else:
                commands[-1].append(word)
        for words in commands:
            if words[1:] and words[0] in ("edge", "tools/run") and not words[1].startswith("-"):
                yield words[1:]


def parse(words):
    parser = argparse.ArgumentParser(f"edge {words[0]}", allow_abbrev=False, add_help=False)
    parser.add_argument("--help", action="store_true")
    importlib.import_module(f"edge.cli.{words[0]}").configure(parser)
    if "--help" not in words:
        parser.parse_args(words[1:])


@pytest.mark.parametrize("command", [(), *zip(COMMANDS)], ids=" ".join)
def test_help_has_an_example_with_real_flags(command):
    _, _, example = run_edge(*command, "--help").stdout.decode().partition("\nexample:\n")
    found = list(edge_commands(example))
    assert any(tuple(words[: len(command)]) == command for words in found)
    for words in found:
        parse(words)


@pytest.mark.parametrize("command", MOST_NEEDED)
def test_help_leads_with_a_dozen_options_and_has_each_of_the_others_once(command):
    usage, _, text = run_edge(command, "--help").stdout.decode().partition("\n")
    sections = dict(re.findall(r"^(\S.*):\n((?:  .*\n)+)", text, re.MULTILINE))
    flags = {title: re.findall(r"(?:^  |^  -\S+, )(-[\w-]+)", body, re.MULTILINE) for title, body in sections.items()}
    titles = [title for title in flags if flags[title]]
    assert usage.endswith("[options]") and titles[0] == "most needed" and "view" not in titles
    assert 10 <= len(flags["most needed"]) == len(MOST_NEEDED[command]) <= 12
    shown = [flag for title in titles for flag in flags[title]]
    wanted = {name.rstrip("=") for name in arguments(command) if name.startswith("--") and "--no-" not in name}
    assert len(shown) == len(set(shown)) and wanted - {"--help"} <= set(shown)


@pytest.mark.parametrize("name", GENERATED)
def test_what_is_made_from_the_option_table_is_up_to_date(name):
    assert (ROOT / name).read_text() == GENERATED[name](), "run: python -m tools.generate"


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_examples_that_cannot_run_here_have_real_flags(page):
    for words in edge_commands("\n".join(blocks(page, "console"))):
        assert words[0] in COMMANDS
        parse(words)


@pytest.mark.parametrize("command", [(), ("serve",)])
def test_a_url_in_the_wrong_place_keeps_its_password_out_of_the_message(command):
    message = run_edge(*command, "rtsp://me:secret@camera.test/a", status=2).stderr
    assert "rtsp://..." in message and "secret" not in message
