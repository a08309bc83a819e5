"""XML: NSRR's runs of stages, Profusion's number per epoch, and Respironics' changes."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from sleepnet.core import SleepnetError, warn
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


def read_rml(file: ScoringFile, request: Request) -> Scoring:
    """Philips Respironics (Alice, Sleepware G3): the scorer's stages, or else the machine's."""
    root = _read_xml(file.path, "PatientStudy")
    stages = root.findall(".//UserStaging//Stage")
    if not stages and (stages := root.findall(".//MachineStaging//Stage")):
        warn(f"{file}: its only stages were scored by a program.")
    onsets = [parse_number(stage.get("Start", "")) for stage in stages]
    if None in onsets:
        raise SleepnetError(f"{file}: a <Stage> has no Start in seconds. Export it again.")
    starts = np.array(onsets, dtype=float)
    sessions = root.findall(".//Sessions/Session")
    end = sum(parse_number(session.findtext("Duration") or "") or 0.0 for session in sessions)
    if stages and end <= starts[-1]:
        warn(f"{file}: does not say where its last stage ends, so that is given one epoch.")
        end = starts[-1] + EPOCH_SECONDS
    labels = stage_labels([stage.get("Type", "") for stage in stages], request.codes, str(file))
    return Scoring.from_labels(str(file), starts, np.diff(starts, append=end), labels)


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
