"""`sleepnet download`."""

from pathlib import Path

from sleepnet.data.corpora.download import PHYSIONET, Download, download_database


def download(
    database: str,
    *,
    out: str | Path,
    subset: str | int = "all",
    subjects: int | None = None,
    base_url: str | None = None,
) -> Download:
    """Fetch the recordings and hypnograms of sleep_edf, ucd, cap or hmc into `out`.

    Files that are there and match their checksum are kept, so a second call resumes.
    subjects: only the first so many people. base_url: a mirror of PhysioNet's files.
    """
    return download_database(
        database,
        Path(out).expanduser(),
        subset=str(subset),
        subjects=subjects,
        base_url=PHYSIONET if base_url is None else base_url,
    )
