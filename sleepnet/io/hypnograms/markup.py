"""XML: NSRR's runs of stages among other events, and Profusion's number per epoch."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from sleepnet.core import SleepnetError
from sleepnet.io.hypnograms import lists
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Request, Scoring, ScoringFile
from sleepnet.io.hypnograms.words import RK_CODES, is_number, label_of, stage_labels
from sleepnet.io.numbers import parse_number
from sleepnet.io.text import read_text


def read_nsrr(file: ScoringFile, request: Request) -> Scoring:
    path = file.path
    events = [
        event
        for event in _read_xml(path, "PSGAnnotation").iter("ScoredEvent")
        if (event.findtext("EventType") or "").strip().lower().startswith("stages")
    ]
    values = [_code(event.findtext("EventConcept") or "") for event in events]
    return Scoring.from_labels(
        str(path),
        [_number(event, "Start", path) for event in events],
        [_number(event, "Duration", path) for event in events],
        stage_labels(values, {**RK_CODES, **request.codes}, str(path), complete=True),
    )


def _code(concept: str) -> str:
    """The 5 of "REM sleep|5", or the name where there is no number."""
    name, _, code = concept.partition("|")
    return code if is_number(code) or label_of(name) is None else name


def read_profusion(file: ScoringFile, request: Request) -> Scoring:
    path = file.path
    root = _read_xml(path, "CMPStudyConfig")
    stated = root.find("EpochLength") is not None
    seconds = _number(root, "EpochLength", path) if stated else EPOCH_SECONDS
    if seconds <= 0:
        raise SleepnetError(f"{path}: <EpochLength> is {seconds:g}. Export it again.")
    values = [(stage.text or "").strip() for stage in root.iterfind("SleepStages/SleepStage")]
    return lists.from_values(str(path), values, replace(request, row_seconds=seconds), RK_CODES)


def root_tag(text: str) -> str:
    """The name of the first element; blank when `text` is not XML."""
    bare = re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL).lstrip()
    match = re.search(r"<(?:\w+:)?([A-Za-z_][\w.-]*)", bare) if bare.startswith("<") else None
    return match[1] if match else ""


def _read_xml(path: Path, root_name: str) -> Element:
    """The document's root, with namespaces taken off every tag."""
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path))
    try:
        root: Element = fromstring(text)
    except (ParseError, DefusedXmlException) as error:
        raise SleepnetError(
            f"{path}: not usable XML ({error}). Export or download it again."
        ) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != root_name:
        raise SleepnetError(
            f"{path}: its root is <{root.tag}>, not <{root_name}>. "
            "Leave out the format to detect it."
        )
    return root


def _number(element: Element, tag: str, path: Path) -> float:
    text = element.findtext(tag) or ""
    value = parse_number(text.replace(",", "."))
    if value is None:
        raise SleepnetError(f"{path}: <{tag}> is '{text}', not a number. Export it again.")
    return value
