"""Tasks share one kind of result and one vocabulary, and advise callers in their own terms."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import sleepnet
from sleepnet.cli.main import cli
from tests.surface.pinning import flags, result_classes

PACKAGE = Path(sleepnet.__file__).parent
CALLS = {
    name: call for name in sleepnet.__all__ if inspect.isfunction(call := getattr(sleepnet, name))
}
TASKS = [n for n in CALLS if not re.fullmatch("(read|write|load)_.*|download|export|hypnogram", n)]


@pytest.mark.parametrize("name", TASKS)
def test_a_task_returns_a_result(name):
    classes = result_classes(CALLS[name])
    assert classes and all(issubclass(cls, sleepnet.Result) for cls in classes)


@pytest.mark.parametrize("name", CALLS)
def test_the_signal_is_recording_and_its_scorings_format_says_so(name):
    taken = inspect.signature(CALLS[name]).parameters
    assert not {"channels", "source"} <= set(taken)
    assert not {"hypnogram", "format"} <= set(taken) or name == "write_hypnogram"


def test_no_message_of_the_library_spells_out_a_flag():
    known = {flag for command in cli.list_commands(None) for flag in flags(command)}
    spelled = []
    for path in set(PACKAGE.rglob("*.py")) - set((PACKAGE / "cli").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("SleepnetError", "warn"):
                # A whole command in backticks is right for any caller, and so is option(flag=).
                message = re.sub(r"`[^`]*`|flag=\S+", "", ast.unparse(node))
                if known & set(re.findall(r"--[a-z-]+", message)):
                    spelled.append(f"{path.name}:{node.lineno}")
    assert not spelled
