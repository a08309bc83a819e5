"""The manual's commands parse, its settings exist, and its links lead somewhere."""

import re
import shlex

import click
import pytest

import sleepnet
from sleepnet.api.config import compose
from sleepnet.cli.main import cli
from tests.manual import PAGES, ROOT, blocks

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_commands_use_real_flags_and_settings(page, monkeypatch):
    monkeypatch.setattr(click.Path, "convert", lambda self, value, *_: value)
    shell = "".join(block.code for block in blocks(page) if block.language == "sh")
    for line in re.findall(r"^sleepnet [a-z-]+(?: .*)?$", shell, re.MULTILINE):
        _, name, *words = shlex.split(line, comments=True)
        given = cli.get_command(None, name).make_context(name, words).params
        if "overrides" in given and not given["multirun"]:
            assert compose(name, given["overrides"])["model"]["_target_"]


def slug(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


@each_page
def test_links_and_scripts_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in map(slug, headings), anchor
    for script in re.findall(r"python (\S+/\S+\.py)", text):
        assert (ROOT / script).exists(), script


def test_every_command_and_every_public_name_is_listed():
    commands = re.findall(r"\[`([a-z-]+)`\]", (ROOT / "docs/index.md").read_text())
    assert set(commands) == set(cli.list_commands(None))
    names = re.findall(r"^::: sleepnet\.(\w+)$", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    assert sorted(names) == sorted(sleepnet.__all__)
