import json

import pytest

from mpcore import Problem


@pytest.fixture
def load(tmp_path):
    """Reads a problem from bytes, text or a document, through a file with this suffix."""

    def load(content, suffix=".json"):
        text = json.dumps(content) if isinstance(content, dict) else content
        (path := tmp_path / f"problem{suffix}").write_bytes(text.encode() if isinstance(text, str) else text)
        return Problem.load(path)

    return load
