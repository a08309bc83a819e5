import pytest

from sleepnet.core import option, options_named, renamed
from sleepnet.core.keywords import command_line


def test_advice_uses_the_name_that_the_outermost_caller_knows():
    with options_named(hypnogram_format="data.format"), options_named(format="hypnogram_format"):
        assert option("format", "cap") == "data.format=cap"
    with command_line(), options_named(format="hypnogram_format"):
        assert option("format", "cap") == "--hypnogram-format cap"
        assert option("n_atoms", flag="--atoms") == "--atoms"
        assert option("refit", False) == "--no-refit"
    assert option("format", "cap") == "format='cap'"


def test_an_old_keyword_works_but_not_beside_the_new_one():
    identity = renamed(source="recording")(lambda recording: recording)
    assert identity(1) == identity(source=1) == identity(recording=1) == 1
    with pytest.raises(TypeError, match="Give only recording="):
        identity(source=1, recording=2)
