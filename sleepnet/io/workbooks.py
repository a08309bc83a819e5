"""Excel workbooks, as the text that their sheets would be if saved as CSV."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from sleepnet.core import SleepnetError, did_you_mean, warn
from sleepnet.io.text import MAX_BYTES, read_start, read_text

_ZIP = b"PK\x03\x04"
# A cell of XML takes some tens of bytes, so this is about as many cells as a text file may hold.
_MAX_UNPACKED_BYTES = 4 * MAX_BYTES
_MAX_CELLS = 20_000_000


def is_workbook(path: str | Path) -> bool:
    return read_start(path, len(_ZIP)) == _ZIP


def table_text(path: str | Path, fit: Callable[[str], int], sheet: str | None = None) -> str:
    """A text file's content, or that of a workbook's `sheet` with commas between the cells.

    fit: how much a sheet's text holds of what is sought. Without `sheet`, the best one is read.
    """
    if not is_workbook(path):
        return read_text(path)
    sheets = _read_sheets(Path(path))
    if sheet is not None:
        if sheet not in sheets:
            raise SleepnetError(f"{path}: has no sheet '{sheet}'. {did_you_mean(sheet, sheets)}")
        return sheets[sheet]
    fits = {name: fit(text) for name, text in sheets.items()}
    # Sheets of several nights differ in length, and the first is the natural one to take.
    alike = [name for name, value in fits.items() if 2 * value > max(fits.values())]
    if len(alike) > 1:
        warn(f"{path}: only the sheet '{alike[0]}' is read, not {', '.join(map(repr, alike[1:]))}.")
    return sheets[alike[0]] if alike else next(iter(sheets.values()), "")


def _read_sheets(path: Path) -> dict[str, str]:
    import openpyxl

    data = io.BytesIO(read_start(path, MAX_BYTES + 1, refuse_over=MAX_BYTES))
    try:
        with zipfile.ZipFile(data) as archive:
            if sum(item.file_size for item in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {_MAX_UNPACKED_BYTES >> 20} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            values = openpyxl.load_workbook(data, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(data, read_only=True)
            return {
                sheet.title: _sheet_text(sheet, formulas[sheet.title])
                for sheet in values.worksheets
            }
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise SleepnetError(
            f"{path}: not a usable Excel workbook ({error}). Save the table as .xlsx or CSV."
        ) from error


def _sheet_text(values: Any, formulas: Any) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    # Programs other than Excel often state a wrong size.
    values.reset_dimensions()
    formulas.reset_dimensions()
    n_cells = 0
    for row, as_typed in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        if (n_cells := n_cells + len(row)) > _MAX_CELLS:
            raise ValueError(f"it has over {_MAX_CELLS:,} cells")
        for cell, typed in zip(row, as_typed, strict=True):
            # A formula that gave "" is stored with the type of text.
            if typed.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise ValueError(f"the formula in {typed.coordinate} was never calculated")
        cells = [_cell_text(cell.value) for cell in row]
        writer.writerow(cells if any(cells) else [])
    return stream.getvalue()


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime):
        # A time of day that was filled down past midnight falls on Excel's first days.
        if value.year > 1904:
            return value.isoformat(" ")
        value = value.time()
    if isinstance(value, time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else " ".join(str(value).split("\n"))
