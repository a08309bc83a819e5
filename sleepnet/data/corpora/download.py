"""The open PhysioNet sleep databases, fetched against their published checksums."""

import re
import tempfile
import time
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote

import pooch
import requests

from sleepnet.core import SleepnetError, did_you_mean, option
from sleepnet.data.corpora import cap, sleep_edf
from sleepnet.io.progress import say, track
from sleepnet.io.text import read_text

PHYSIONET = "https://physionet.org/files"
ATTEMPTS = 4

_LISTING = "SHA256SUMS.txt"
_ENTRY = re.compile(r"([0-9a-fA-F]{64})\s+\*?(?:\./)?(.+)")
_TIMEOUT_SECONDS = 60
_BLOCK_BYTES = 2**16
_RETRY_PAUSE_SECONDS = 2.0
_REPORT_EVERY_SECONDS = 15.0
_WORTH_RETRYING = (408, 429)


@dataclass(frozen=True)
class OpenDatabase:
    """subsets: a pattern for the names of the files to fetch, whose group 1 is the person."""

    folder: str
    subsets: dict[str, str]


DATABASES = {
    "sleep_edf": OpenDatabase(
        "sleep-edfx/1.0.0",
        {
            name: rf"({start})\d\w\w-(PSG|Hypnogram)\.edf"
            for name, start in sleep_edf.SUBSETS.items()
        },
    ),
    "ucd": OpenDatabase("ucddb/1.0.0", {"all": r"(ucddb\d+)(\.rec|_stage\.txt)"}),
    "cap": OpenDatabase(
        "capslpdb/1.0.0",
        {name: rf"((?:{groups})\d+)\.(edf|txt)" for name, groups in cap.SUBSETS.items()},
    ),
    "hmc": OpenDatabase("hmc-sleep-staging/1.1", {"all": r"(SN\d+)(_sleepscoring)?\.edf"}),
}


@dataclass(frozen=True)
class Download:
    """The files of a database that `download` has checked.

    Attributes
    ----------
    root : Path
        The folder to give as `data.root`.
    fetched, verified : tuple of Path
        The files that came in this call, and those that were already there.
    """

    root: Path
    fetched: tuple[Path, ...]
    verified: tuple[Path, ...]

    def __repr__(self) -> str:
        counts = f"{len(self.fetched)} files fetched, {len(self.verified)} already there"
        return f"<Download: {counts}, in {self.root}>"


def download_database(
    name: str, root: Path, *, subset: str, subjects: int | None, base_url: str
) -> Download:
    if name not in DATABASES:
        raise SleepnetError(f"'{name}' cannot be downloaded. {did_you_mean(name, DATABASES)}")
    database = DATABASES[name]
    if subset not in database.subsets:
        raise SleepnetError(
            f"{name} has no subset '{subset}'. {did_you_mean(subset, database.subsets)}"
        )
    if not re.match(r"https?://\w", base_url):
        raise SleepnetError(f"'{base_url}' is not a web address. Give one like {PHYSIONET}.")
    if subjects is not None and subjects < 1:
        raise SleepnetError(f"Cannot download {subjects} subjects. Ask for 1 or more.")
    url = f"{base_url.rstrip('/')}/{database.folder}"
    wanted = _select(_listing(url), database.subsets[subset], subjects)
    if not wanted:
        raise SleepnetError(
            f"{url}/{_LISTING} lists no file of {name}. Check {option('base_url')}."
        )
    fetched, verified = [], []
    for relative, checksum in track(wanted.items(), f"Downloading {name}"):
        target = root / relative
        if target.is_file() and pooch.file_hash(str(target)) == checksum:
            verified.append(target)
        else:
            _fetch(f"{url}/{quote(relative)}", target, checksum)
            fetched.append(target)
    return Download(root, tuple(fetched), tuple(verified))


def _listing(url: str) -> dict[str, str]:
    """{relative path: SHA-256}. A listing that points outside the database is refused whole."""
    with tempfile.TemporaryDirectory() as folder:
        _fetch(f"{url}/{_LISTING}", Path(folder, _LISTING), None)
        lines = read_text(Path(folder, _LISTING)).split("\n")
    entries = {m[2]: m[1].lower() for line in lines if (m := _ENTRY.fullmatch(line.strip()))}
    for relative in entries:
        if any(not part.strip(". ") or re.search(r"[\\:]", part) for part in relative.split("/")):
            raise SleepnetError(
                f"{url}/{_LISTING} lists '{relative}', which could lie outside the target folder. "
                "Nothing was downloaded; use another mirror."
            )
    return entries


def _select(listing: dict[str, str], pattern: str, subjects: int | None) -> dict[str, str]:
    matches = {path: re.fullmatch(pattern, path.rpartition("/")[2]) for path in listing}
    person = {path: match[1] for path, match in matches.items() if match}
    people = sorted(set(person.values()), key=lambda p: (p.rstrip("0123456789"), len(p), p))
    return {
        path: listing[path] for who in people[:subjects] for path in person if person[path] == who
    }


def _fetch(url: str, target: Path, checksum: str | None) -> None:
    """`target` appears only once it is whole and matches. A hidden part waits for the next run."""
    part = target.with_name(f".{target.name}.part")
    failures = 0
    most = _size(part)
    while True:
        try:
            fault, passing = _try_once(url, part, checksum)
            if fault is None:
                part.replace(target)
                return
        except OSError as error:
            raise SleepnetError(
                f"{target}: cannot write: {error.strerror or error}. Free some space, or choose "
                "a writable location."
            ) from error
        # A weak line may break often; only breaks that brought nothing new count.
        failures += _size(part) <= most
        most = max(most, _size(part))
        if not passing or failures == ATTEMPTS:
            raise SleepnetError(
                f"{url}: {fault}. Check the connection and {option('base_url')}, then download "
                "again: it goes on where it stopped."
            )
        say(f"{target.name}: {fault}; trying again from {_size(part) / 1e6:.0f} MB")
        time.sleep(_RETRY_PAUSE_SECONDS * max(failures, 1))


def _size(part: Path) -> int:
    return part.stat().st_size if part.is_file() else 0


def _try_once(url: str, part: Path, checksum: str | None) -> tuple[str | None, bool]:
    """What went wrong, if anything, and whether it may pass."""
    try:
        _continue(url, part)
    except requests.RequestException as error:
        if error.response is None:
            return f"the connection failed ({type(error).__name__})", True
        status = error.response.status_code
        return f"the server answered {status}", status >= 500 or status in _WORTH_RETRYING
    if checksum is not None and pooch.file_hash(str(part)) != checksum:
        part.unlink()
        return "the file does not match its checksum", True
    return None, True


def _continue(url: str, part: Path) -> None:
    """Add the rest of the file to `part`, or all of it anew if the server sends no ranges."""
    done = _size(part)
    # Ranges count the bytes as sent, so these must not be compressed.
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={done}-"} if done else {})
    with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as response:
        if done and response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # nothing is left; the checksum tells whether the part is the file
        response.raise_for_status()
        resumed = response.status_code == HTTPStatus.PARTIAL_CONTENT
        part.parent.mkdir(parents=True, exist_ok=True)
        last_report = time.monotonic()
        with part.open("ab" if resumed else "wb") as file:
            for block in response.iter_content(_BLOCK_BYTES):
                file.write(block)
                if time.monotonic() - last_report > _REPORT_EVERY_SECONDS:
                    last_report = time.monotonic()
                    say(f"{url.rpartition('/')[2]}: {file.tell() / 1e6:.0f} MB")
