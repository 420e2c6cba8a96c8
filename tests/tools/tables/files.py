"""Makes the files that users bring."""

import io
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook


def workbook(*rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


def as_bytes(content):
    if isinstance(content, Workbook):
        content.save(saved := io.BytesIO())
        return saved.getvalue()
    return content.encode() if isinstance(content, str) else content


def zipped(members):
    with ZipFile(saved := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, as_bytes(content))
    return saved.getvalue()


def cells(table):
    return [row for _, row in table.rows()]
