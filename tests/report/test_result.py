import json
import subprocess
import sys
from dataclasses import dataclass

import pytest

from sleepnet.core import SleepnetError, Table
from sleepnet.report.result import Result


@dataclass(frozen=True)
class Counts(Result):
    labels: list[str]
    extra: Table | None = None
    notices: tuple[str, ...] = ()

    def summary(self):
        return {"count": len(self.labels)}

    plot = report = None

    def _headline(self):
        return f"{len(self.labels)} labels"

    def _tables(self):
        return {"labels": Table(label=self.labels)} | ({"extra": self.extra} if self.extra else {})

    def _files(self):
        return {
            "a.labels.csv": self._tables()["labels"],
            "a.extra.csv": self.extra,
            "a.json": self.summary(),
            "a.txt": lambda path: path.write_text("made"),
        }


def test_tables_are_rows_and_an_unknown_name_lists_the_others():
    result = Counts(["x"], Table(n=[1, 2]))
    assert result.table() == [{"label": "x"}] and result.table("extra") == [{"n": 1}, {"n": 2}]
    with pytest.raises(SleepnetError, match="Did you mean 'extra'"):
        result.table("extr")


def test_saving_leaves_no_older_table_and_touches_nothing_else(tmp_path):
    (tmp_path / "b.extra.csv").write_text("another recording's")
    Counts(["x"], Table(n=[1])).save(tmp_path)
    assert (tmp_path / "a.extra.csv").read_text() == "n\n1\n"
    assert Counts([]).save(tmp_path).read_text() == "label\n"
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"a.labels.csv", "a.json", "a.txt", "b.extra.csv"}
    assert json.loads((tmp_path / "a.json").read_text()) == {"count": 0}


def test_views_are_short_and_keep_text_as_text():
    result = Counts(["<script>"] * 1000, notices=("<i>",))
    assert repr(result) == "<Counts: 1000 labels; 1 notice>"
    view = result._repr_html_()
    assert view.count("&lt;script&gt;") == 5 and "&lt;i&gt;" in view and "1,000 rows" in view


def test_importing_it_loads_neither_torch_nor_matplotlib():
    script = "import sys, sleepnet as s; s.Result; print({'torch', 'matplotlib'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
