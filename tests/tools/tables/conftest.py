import pytest

from elqrelay_tools.tables import read_table
from tests.tools.tables.files import as_bytes


@pytest.fixture
def read(tmp_path):
    def read(content, known=("Email", "Name", "Zip"), **options):
        path = tmp_path / "people"
        path.write_bytes(as_bytes(content))
        return read_table(path, known.__contains__, **options)

    return read
