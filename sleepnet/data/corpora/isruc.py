"""ISRUC-Sleep: SUBGROUP/N/N.rec, or SUBGROUP/N/SESSION/SESSION.rec in subgroup II."""

import re
from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.file_tree import FileTree
from sleepnet.data.corpora.options import Channels, choice
from sleepnet.data.source import NightSource

_SUBGROUP = re.compile(r"(?:.*[\W_])?(?:sub-?group|group|sg|s)[\W_]?(i{1,3}|[123])", re.IGNORECASE)
_ROMAN = {"1": "I", "2": "II", "3": "III"}


def find(
    root: str | Path | None,
    *,
    subset: str | int = "all",
    scorer: int = 1,
    channels: Channels = None,
    trim_wake_minutes: float | None = None,
) -> list[NightSource]:
    """The nights of ISRUC-Sleep.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
    subset : {"all", 1, 2, 3}
        The subgroup.
    scorer : {1, 2}
        Whose stages to take.
    channels : str or list of str, optional
        Names or derivations, or "all". By default C4-A1, or C3-A2.
    trim_wake_minutes : float, optional
        Wake kept on each side of sleep. By default all is kept.

    Returns
    -------
    list of NightSource
        One for each night, even if its hypnogram is missing.

    Examples
    --------
    >>> Path("subgroupIII/7").mkdir(parents=True)
    >>> Path("subgroupIII/7/7.rec").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".", scorer=2)]
    [('III-7', '7_2.txt')]
    """
    tree = FileTree(root)
    wanted = _ROMAN.get(choice(subset, "subset", ("all", *_ROMAN)))
    ending = f"_{choice(scorer, 'scorer', ('1', '2'))}.txt"
    database = Database("isruc", ("C4-A1", "C3-A2"), channels, trim_wake_minutes)
    nights: dict[str, NightSource] = {}
    homes: dict[str, Path] = {}
    for file, _ in tree.recordings(r"\d+\.(rec|edf)", "subgroupI/1/1.rec"):
        folder, person, session = _identity(file, tree.root)
        group = _subgroup(folder, tree, homes)
        if wanted in (None, group):
            # Every subgroup numbers its people from 1, and file names repeat between folders.
            subject = f"{group}-{int(person)}"
            hypnogram = file.with_name(file.stem + ending)
            night = database.night(file, hypnogram, subject, format="isruc", id=subject + session)
            nights[str(file.with_suffix(""))] = night
    if not nights:
        raise tree.nothing_like(f"subgroup{wanted}/1/1.rec")
    return list(nights.values())


def _subgroup(folder: Path, tree: FileTree, homes: dict[str, Path]) -> str:
    """I, II or III, also for ISRUC_S3/RawData; else a name that no other folder in `homes` has."""
    if named := tree.nearest_folder(folder, _SUBGROUP):
        return _ROMAN.get(named[1], named[1].upper())
    if homes.setdefault(folder.name, folder) == folder:
        return folder.name
    return "-".join(folder.relative_to(tree.root.parent).parts)


def _identity(file: Path, root: Path) -> tuple[Path, str, str]:
    """The subgroup's folder, the person's number, and "-SESSION" where there are sessions."""
    if file.parent.name != file.stem:
        return file.parent, file.stem, ""
    above = file.parent.parent
    if above.name.isdigit() and above != root:
        numbered = {entry.name for entry in above.iterdir() if entry.name.isdigit()}
        if numbered <= {"1", "2"}:
            return above.parent, above.name, f"-{file.stem}"
    return above, file.stem, ""
