"""Any folder, by patterns for the names of its recordings and hypnograms."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.data.corpora.file_tree import FileTree
from sleepnet.data.corpora.options import Channels, channel_names
from sleepnet.data.corpora.sleep_edf import wake_margin
from sleepnet.data.source import NightSource
from sleepnet.io.signals.reading import EDF_SUFFIXES, FOLDER_SUFFIXES

_TOKEN = re.compile(r"(\*\*/|\*|\?|\{[A-Za-z]\w*\})")
_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
_SIGNAL_SUFFIXES = (*EDF_SUFFIXES, *FOLDER_SUFFIXES, ".fif", ".vhdr", ".set", ".trc", ".nwb")
_HYPNOGRAM_SUFFIXES = (".txt", ".csv", ".tsv", ".xml", ".hyp", ".edf")
# Such files often hold something else, so they count only where there is none of the above.
_RARER_SUFFIXES = (".annot", ".eannot", ".rml", ".xlsx")
_SAYS_HYPNOGRAM = re.compile(r"hypno|sleepscoring|annot", re.IGNORECASE)
_OUR_RESULTS = re.compile(r"\.(stages|states|review|rem|spindles)\.csv$")


def find(
    root: str | Path | None,
    *,
    recordings: str | None = None,
    hypnograms: str | None = None,
    hypnogram_format: str | None = None,
    column: str | None = None,
    mapping: str | Mapping[Any, Any] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    trim_wake_minutes: float | str | None = "auto",
) -> list[NightSource]:
    """The nights in any folder. Patterns are paths with `*`, `?`, `**/` and `{fields}`.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
    recordings : str, optional
        A pattern; by default every signal file. `{subject}` names the person, and without it each
        night is its own subject.
    hypnograms : str, optional
        A pattern, which may use the recording's fields, its `{stem}` and its `{folder}`. By
        default the file beside the recording whose name starts with its stem.
    hypnogram_format, column, mapping : str, optional
        As `format`, `column` and `mapping` of `read_hypnogram`.
    sfreq : float, optional
        The rate in Hz, for files that state none.
    unit : str, optional
        That of the stored values, in place of what the files say.
    channels : str or list of str, optional
        Names or derivations, or "all". By default every brain channel.
    trim_wake_minutes : float or "auto", optional
        Wake kept on each side of sleep. "auto" is 30 for Sleep-EDF files, and all for others.

    Returns
    -------
    list of NightSource
        One for each night, even if its hypnogram is missing.

    Examples
    --------
    >>> Path("ann_1.edf").touch()
    >>> Path("ann_1.txt").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".", recordings="{subject}_?.edf")]
    [('ann', 'ann_1.txt')]
    """
    tree = FileTree(root)
    names = {file: file.relative_to(tree.root).as_posix() for file in tree.files}
    found = _recordings(names, recordings)
    beside = defaultdict(list)
    for file in tree.files:
        beside[file.parent].append(file)
    candidates = {
        file: _matching(hypnograms, fields, names) if hypnograms else _alike(file, beside, found)
        for file, fields in found.items()
    }
    # A pattern such as *.edf also matches hypnograms.
    taken = {other for file, others in candidates.items() for other in others if other != file}
    nights = [
        NightSource(
            id=file.stem,
            subject=fields.get("subject") or names[file].removesuffix(file.suffix),
            corpus=tree.root.name,
            database=str(tree.root.resolve()),
            recording=(file,),
            hypnogram=_only(candidates[file], file, tree.root, hypnograms, fields),
            hypnogram_format=hypnogram_format,
            column=column,
            mapping=dict(mapping) if isinstance(mapping, Mapping) else mapping,
            sfreq=sfreq,
            unit=unit,
            channels=channel_names(channels),
            trim_wake_minutes=wake_margin(trim_wake_minutes, file),
        )
        for file, fields in found.items()
        if file not in taken
    ]
    if not nights:
        raise tree.nothing_like(recordings or "*.edf")
    _check_unshared(nights)
    return nights


def _recordings(names: Mapping[Path, str], pattern: str | None) -> dict[Path, dict[str, str]]:
    """Each recording with the values of its fields."""
    expression = _compile(pattern or "**/*", None)
    found = {}
    for file, name in names.items():
        usual = file.suffix.lower() in _SIGNAL_SUFFIXES and not _SAYS_HYPNOGRAM.search(file.name)
        if (pattern or usual) and (match := expression.fullmatch(name)):
            folder = name.rpartition("/")[0] or "."
            found[file] = {"stem": file.stem, "folder": folder} | match.groupdict()
    return found


def _tokens(pattern: str) -> list[str]:
    if not isinstance(pattern, str):
        raise SleepnetError(
            f"The file pattern {pattern!r} is not text. On the command line, quote it twice: "
            "'data.recordings=\"{subject}/*.edf\"'."
        )
    return _TOKEN.split(pattern.replace("\\", "/").removeprefix("./"))


def _compile(pattern: str, fields: Mapping[str, str] | None) -> re.Pattern[str]:
    """With `fields` a {name} stands for its value; without, it captures one."""
    parts, seen = [], set()
    for index, token in enumerate(_tokens(pattern)):
        name = token[1:-1]
        if index % 2 == 0:
            parts.append(re.escape(token))
        elif token in _WILDCARDS:
            parts.append(_WILDCARDS[token])
        elif fields is None:
            parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>[^/]+?)")
            seen.add(name)
        elif name in fields:
            # In {stem}*.txt, night1 must not match night10.txt.
            parts.append(
                re.escape(fields[name]) + (r"(?!\d)" if fields[name][-1].isdigit() else "")
            )
        else:
            raise SleepnetError(f"data.hypnograms uses {token}. {did_you_mean(name, fields)}")
    return re.compile("".join(parts).replace(r"\./", ""), re.IGNORECASE)


def _matching(pattern: str, fields: Mapping[str, str], names: Mapping[Path, str]) -> list[Path]:
    expression = _compile(pattern, fields)
    return [file for file, name in names.items() if expression.fullmatch(name)]


def _alike(
    recording: Path, beside: Mapping[Path, Sequence[Path]], recordings: Mapping[Path, object]
) -> list[Path]:
    """Files beside `recording` that continue its stem, and no other recording's longer stem."""

    def continues(file: Path, stem: str) -> bool:
        return file.name.lower().startswith(tuple(stem.lower() + mark for mark in "._- "))

    files = beside[recording.parent]
    longer = [f.stem for f in files if f in recordings and len(f.stem) > len(recording.stem)]
    alike = [
        file
        for file in files
        if continues(file, recording.stem)
        and file not in recordings
        and not _OUR_RESULTS.search(file.name)
        and not any(continues(file, stem) for stem in longer)
    ]
    usual = [file for file in alike if file.suffix.lower() in _HYPNOGRAM_SUFFIXES]
    return usual or [file for file in alike if file.suffix.lower() in _RARER_SUFFIXES]


def _only(
    files: Sequence[Path],
    recording: Path,
    root: Path,
    pattern: str | None,
    fields: Mapping[str, str],
) -> Path:
    """The one hypnogram, or else the place where it was looked for."""
    files = [file for file in files if file != recording] or files
    if len(files) > 1:
        raise SleepnetError(
            f"{recording}: its hypnogram could be {' or '.join(file.name for file in files[:4])}. "
            "Say which with data.hypnograms, as in {folder}/{stem}.txt."
        )
    if files:
        return files[0]
    if pattern is None:
        return recording.with_name(f"{recording.stem}*.txt")
    return root / "".join(
        fields.get(token[1:-1], token) if token.startswith("{") else token
        for token in _tokens(pattern)
    )


def _check_unshared(nights: Sequence[NightSource]) -> None:
    owners: dict[Path | None, NightSource] = {}
    for night in nights:
        owner = owners.setdefault(night.hypnogram, night)
        if owner is not night and night.hypnogram and night.hypnogram.exists():
            raise SleepnetError(
                f"{night.hypnogram} would serve both {owner.recording[0]} and "
                f"{night.recording[0]}. Narrow data.recordings or data.hypnograms."
            )
