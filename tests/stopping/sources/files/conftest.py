import pytest

import stopping


@pytest.fixture
def saved(tmp_path):
    def save(content, name="data.csv"):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    """Analyze some text. No warm-up is looked for, so that each value is a plain mean."""

    def analyze(content, *metrics, **options):
        return stopping.analyze(saved(content), metrics or None, **{"warmup": 0} | options)

    return analyze
