import pytest


@pytest.fixture
def write(tmp_path):
    """Write lines to a file in a scratch folder, and return its path."""

    def write_lines(*lines, name="file.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes("\n".join(lines).encode(encoding))
        return path

    return write_lines
