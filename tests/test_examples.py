"""Every `>>>` example in the package runs as it stands, in an empty folder."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.glob("sleepnet/**/*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.slow
@pytest.mark.parametrize("module", MODULES)
def test_examples(module, tmp_path_factory, monkeypatch):
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    failures = []
    for example in doctest.DocTestFinder().find(import_module(module)):
        if example.examples:
            monkeypatch.chdir(tmp_path_factory.mktemp("example"))
            runner.run(example, out=failures.append)
    assert runner.tries and not failures, "".join(failures)
