"""The help texts, on a terminal with 80 columns."""

import inspect
import re

import pytest
from typer.main import get_command

from gearbench.cli.app import app

PROGRAM = get_command(app)
COMMANDS = PROGRAM.commands


@pytest.fixture
def help_of(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def read(*command):
        done = cli(*command, "--help")
        assert done.code == 0
        return done.out

    return read


def without_spaces(text):
    """Help is wrapped at spaces and after hyphens."""
    return "".join(text.split())


def check_help(command, text):
    assert max(map(len, text.splitlines())) <= 80
    assert without_spaces(command.help) in without_spaces(text)
    for parameter in command.params:
        assert parameter.help, f"{parameter.name} has no help text"
        assert parameter.hidden or without_spaces(parameter.help) in without_spaces(text)
    # An ellipsis may only follow the name of a repeated argument, as in [ARGS]...
    assert not re.findall(r".*[^A-Z\]}]\.\.\..*", text)


def test_the_overview_is_complete(help_of):
    check_help(PROGRAM, help_of())


@pytest.mark.parametrize("name", COMMANDS)
def test_the_overview_has_the_whole_first_sentence_of_a_command(help_of, name):
    sentence = re.split(r"(?<=\.)\s", inspect.cleandoc(COMMANDS[name].help))[0]
    assert [name, sentence] in [line.split(maxsplit=1) for line in help_of().splitlines()]


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_of_a_command_is_complete(help_of, name):
    check_help(COMMANDS[name], help_of(name))
