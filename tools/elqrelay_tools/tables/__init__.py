"""Users' files: read as people really save them, and written so that a spreadsheet is safe."""

from elqrelay_tools.tables.reading import read_table
from elqrelay_tools.tables.table import Table
from elqrelay_tools.tables.text import read_text
from elqrelay_tools.tables.writing import write_csv, write_json_lines

__all__ = ["Table", "read_table", "read_text", "write_csv", "write_json_lines"]
