"""The stored solves behind the pages of docs/validation/."""

import argparse
from collections.abc import Callable

import pandas as pd
from _docs import DOCS

RESULTS = DOCS / "validation"


def solved_rows(name: str, solve: Callable[[], pd.DataFrame], description: str) -> pd.DataFrame:
    """The table docs/validation/NAME, solved anew unless the command line says --stored."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--stored", action="store_true", help="analyse the stored solves again")
    if not parser.parse_args().stored:
        RESULTS.mkdir(exist_ok=True)
        solve().to_csv(RESULTS / name, index=False, float_format="%.6g", lineterminator="\n")
    return pd.read_csv(RESULTS / name)
