"""What `describe` found, summed up over several recordings. Needs no signal and no torch."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from sleepnet.analysis.cohort.result import Cohort
from sleepnet.analysis.cohort.summaries import Described, Member, read_summaries
from sleepnet.analysis.cohort.tables import cycle_tables, state_tables
from sleepnet.core import SleepnetError, option, warn
from sleepnet.io.channels.names import listed
from sleepnet.io.participants import Participant, read_participants


def describe_cohort(
    results: Described | Sequence[Described],
    *,
    participants: str | Path | None = None,
    out: str | Path | None = None,
) -> Cohort:
    """Sum up the cycles and states that `describe` found in several recordings.

    Each person counts once, and the 95% intervals resample people.

    Parameters
    ----------
    results : DescribeResult or path, or a list of them
        A path is a STEM.describe.json, or a folder that is searched for those.
    participants : str or Path, optional
        A BIDS participants.tsv, or a table with the column recording and any of subject, age and
        sex. Without it, each recording is taken for another person's.
    out : str or Path, optional
        The folder for cohort.json and .html, and a CSV for each table.

    Returns
    -------
    Cohort
        Tables by name, such as `table("measures")`; `tables` has them all.

    References
    ----------
    Luster (2023). A data-driven description of sleep using intracranial EEG recordings. Master
    project, EPFL.

    Examples
    --------
    >>> import sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, stages = simulate_night(seed=0, n_epochs=120)
    >>> night = sleepnet.describe(recording, hypnogram=stages, min_bout=0.25, states=3)
    >>> [row["state"] for row in sleepnet.describe_cohort([night]).table("states")]
    [0, 1, 2]
    """
    several = isinstance(results, Sequence) and not isinstance(results, str)
    summaries = read_summaries(results if several else [results])  # type: ignore[arg-type, list-item]
    people = [Participant(name) for name in summaries]
    if participants is not None:
        people = read_participants(participants, list(summaries))
    members = [
        Member(*pair, person) for pair, person in zip(summaries.items(), people, strict=True)
    ]
    described = [member for member in members if member.rows("bouts")]
    if not described:
        raise SleepnetError(
            f"None of {listed(list(summaries))} has a bout of sleep. Describe them again with a "
            f"lower {option('min_bout')}."
        )
    counts = Counter(member.summary["n_states"] for member in described)
    n_states = counts.most_common(1)[0][0]
    alike = [
        member
        for member in described
        if member.summary["n_states"] == n_states and member.rows("state_summary")
    ]
    tables = cycle_tables(described) | state_tables(alike, n_states)
    result = Cohort(n_states, tables, _notices(members, alike, n_states))
    for notice in result.notices:
        warn(notice)
    if out is not None:
        result.save(out)
    return result


def _notices(members: Sequence[Member], alike: Sequence[Member], n_states: int) -> list[str]:
    notices, used = [], {member.name for member in alike}
    if empty := [member.name for member in members if not member.rows("bouts")]:
        notices.append(f"Left out, since they have no bout of sleep: {listed(empty)}.")
    if others := [m.name for m in members if m.name not in used and m.name not in empty]:
        notices.append(
            f"The tables of states leave out {listed(others)}, whose results do not list "
            f"{n_states} states. Describe them with {option('states', n_states)}."
        )
    if len({str(member.summary.get("preset")) for member in members}) > 1:
        notices.append("These results come from different presets, whose figures do not compare.")
    return notices
