"""Simulated events, written as the tables that `offline` replays."""

import csv
import io
import re
import zipfile
from zoneinfo import ZoneInfo

from openpyxl import Workbook
from openpyxl.utils import get_column_letter

from risk_core import format_time
from risk_core.timebase import to_datetime
from streams.mapping.document import parse_mapping

ZONE = "Europe/Kyiv"
PADDED_ROWS, PADDED_COLUMNS = 1000, 1024
_STATES = {"ok": "норма", "raised": "пришла", "acknowledged": "квитирована", "cleared": "ушла"}


def event_rows(events):
    """A header of event fields, and a row for each event."""
    fields = list(dict.fromkeys(field for event in events for field in event))
    written = ({**event, "time": format_time(event["time"])} for event in events)
    return [fields, *([event.get(field) for field in fields] for event in written)]


def write_event_fields(path, events):
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(event_rows(events))
    return path


def write_local_export(path, events):
    """With a code page, semicolons, a title, row numbers, its own words and local times. Returns its mappings."""
    fields, *rows = event_rows(events)
    time, state, zone = fields.index("time"), fields.index("state"), ZoneInfo(ZONE)
    with path.open("w", newline="", encoding="cp1251") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerows([["Журнал событий"], [], ["№", *(f"Поле {number}" for number in range(len(fields)))]])
        for number, (event, row) in enumerate(zip(events, rows, strict=True), 1):
            row[time] = f"{to_datetime(event['time']).astimezone(zone):%d.%m.%Y %H:%M:%S,%f}"[:-3]
            row[state] = _STATES.get(row[state], row[state])
            writer.writerow([number, *row])
    keys = [f'columns.{field} = "Поле {number}"' for number, field in enumerate(fields)]
    keys += [f'words.state."{word}" = "{ours}"' for ours, word in _STATES.items()]
    return parse_mapping("\n".join([f'timezone = "{ZONE}"', 'encoding = "cp1251"', *keys]), "export.toml")


def write_workbook(path, events, padded):
    """The padding is formatted empty cells, beside the table and below it."""
    book, rows, plain = Workbook(), event_rows(events), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            content = old.read(name).decode()
            new.writestr(name, _padded(content, len(rows), len(rows[0])) if padded and "sheet1" in name else content)
    return path


def _padded(sheet, height, width):
    cells = [f'<c r="{get_column_letter(column + 1)}#" s="0"/>' for column in range(PADDED_COLUMNS)]
    beside, whole = "".join(cells[width:]), f'<row r="#">{"".join(cells)}</row>'
    sheet = re.sub(r'(<row r="(\d+)".*?)</row>', lambda row: f"{row[1]}{beside.replace('#', row[2])}</row>", sheet)
    below = "".join(whole.replace("#", str(line)) for line in range(height + 1, PADDED_ROWS + 1))
    sheet = re.sub(r'ref="A1:\w+"', f'ref="A1:{get_column_letter(PADDED_COLUMNS)}{PADDED_ROWS}"', sheet)
    return sheet.replace("</sheetData>", f"{below}</sheetData>")
