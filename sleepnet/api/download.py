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
    """Fetch the recordings and hypnograms of an open PhysioNet database.

    Each file is checked against the published SHA-256. A second call keeps the files that match,
    and goes on inside the one at which the first stopped.

    Parameters
    ----------
    database : {"sleep_edf", "ucd", "cap", "hmc"}
        Each has its own licence and terms of citation.
    out : str or Path
        The folder for the files.
    subset : str or int
        For sleep_edf: "cassette", "telemetry", 20 or 78. For cap: "healthy", or a diagnosis
        such as "rbd".
    subjects : int, optional
        Only the first so many people.
    base_url : str, optional
        A mirror of PhysioNet's files.

    Returns
    -------
    Download
        `root`, the folder to give as `data.root`, and the files `fetched` and `verified`.

    Examples
    --------
    >>> import sleepnet
    >>> sleepnet.download("sleep_edf", out="sleep_edf", subjects=2).root  # doctest: +SKIP
    PosixPath('sleep_edf')
    """
    return download_database(
        database,
        Path(out).expanduser(),
        subset=str(subset),
        subjects=subjects,
        base_url=PHYSIONET if base_url is None else base_url,
    )
