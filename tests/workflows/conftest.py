import time

import pytest


@pytest.fixture(scope="session")
def wait_for_rows():
    """Waits until a running study has stored this many subvolumes."""

    def wait(folder, count, process):
        journal, deadline = folder / "journal.jsonl", time.monotonic() + 240
        while not journal.exists() or journal.read_bytes().count(b"\n") < count:
            assert process.poll() is None, "the study ended early"
            assert time.monotonic() < deadline
            time.sleep(0.005)

    return wait
