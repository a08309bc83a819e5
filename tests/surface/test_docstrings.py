"""`help()` teaches every name that the package exports, a config builds or the manual mentions."""

import doctest
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import sleepnet
from tests.surface.pinning import documented_names, result_classes

ROOT = Path(__file__).parents[2]
EXPORTED = [getattr(sleepnet, name) for name in sleepnet.__all__]
RESULTS = [cls for task in filter(inspect.isfunction, EXPORTED) for cls in result_classes(task)]
# One fetches from the internet, which tests never do, and the other waits for a person.
EXAMPLE_NOT_RUN = [sleepnet.download, sleepnet.review_night]


def by_name(objects):
    ours = [x for x in objects if str(getattr(x, "__module__", "")).startswith("sleepnet")]
    named = {f"{x.__module__}.{x.__qualname__}": x for x in ours if hasattr(x, "__qualname__")}
    return pytest.mark.parametrize("found", named.values(), ids=list(named))


def section(doc, *titles):
    """The entries of a NumPy docstring's sections that have a description, as lists of names."""
    parts = re.split(r"^([A-Z][\w ]+)\n-{3,}\n", doc, flags=re.MULTILINE)
    bodies = [body for title, body in zip(parts[1::2], parts[2::2], strict=True) if title in titles]
    entries = re.findall(r"^(\S.*?)(?: :.*)?\n {4}\S", "".join(bodies), re.MULTILINE)
    return [name.strip("* \\") for entry in entries for name in entry.split(",")]


def parameter_faults(found):
    doc = inspect.cleandoc(found.__doc__ or "")
    if inspect.isclass(found) and issubclass(found, Exception | int):
        return []
    taken = [name for name in inspect.signature(found).parameters if name not in ("self", "cls")]
    listed = section(doc, "Parameters", "Other Parameters")
    faults = [f"{name} is no parameter" for name in listed if name not in taken]
    if inspect.isclass(found):
        listed += [*section(doc, "Attributes"), *["notices"] * issubclass(found, sleepnet.Result)]
    return faults + [
        f"{name} is missing" for name in taken if name not in listed and name[0] != "_"
    ]


@by_name([*map(pkgutil.resolve_name, documented_names(ROOT)), *RESULTS])
def test_functions_and_classes_explain_each_parameter_and_show_an_example(found):
    doc, faults = inspect.cleandoc(found.__doc__ or ""), parameter_faults(found)
    returns = inspect.isfunction(found) and found.__annotations__["return"] not in (None, "None")
    if returns and not section(doc, "Returns", "Yields"):
        faults.append("no Returns")
    examples = doctest.DocTestParser().get_examples(doc)
    skipped = any(example.options.get(doctest.SKIP) for example in examples)
    # A result's example is that of its task, and a method's that of its class.
    if not examples and found not in RESULTS and "." not in found.__qualname__:
        faults.append("no example")
    elif skipped and found not in EXAMPLE_NOT_RUN:
        faults.append("its example is skipped")
    assert not faults


@by_name(
    getattr(cls, name)
    for cls in filter(inspect.isclass, [*EXPORTED, *RESULTS])
    for name in dir(cls)
    if name[0] != "_" and inspect.isroutine(getattr(cls, name, None))
)
def test_methods_are_described_and_list_all_parameters_or_none(found):
    assert inspect.getdoc(found)
    assert not ("Parameters\n" in (found.__doc__ or "") and parameter_faults(found))


def test_the_package_shows_an_example():
    assert doctest.DocTestParser().get_examples(sleepnet.__doc__)


def test_missing_stale_and_undescribed_parameters_are_found():
    def function(low, high, bare, absent, **more):
        """Summary.

        Parameters
        ----------
        low, high : float
            Hz.
        bare : int
        stale : int
            Gone.
        **more
            Passed on.
        """

    expected = ["stale is no parameter", "bare is missing", "absent is missing"]
    assert parameter_faults(function) == expected
