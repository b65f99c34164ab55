"""Run drp from this checkout, with nothing installed but Python.

    python3 run.py demo      any drp command, here the demo
    python3 run.py test      the tests; further arguments go to pytest
    python3 run.py docs      the manual, as a site in site/; further arguments go to mkdocs build

The first run makes an environment in .venv and installs what it needs there.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def install(extra: str) -> None:
    """Install the project, unless that was done for this folder and these requirements."""
    stamp = ENVIRONMENT / f"installed-{extra}"
    state = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == state:
        return
    print(f"Installing drp in {ENVIRONMENT}. This takes a minute or two.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check"]
    if not PYTHON.exists() or subprocess.run([*pip, "--version"], capture_output=True).returncode:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    command = [*pip, "install", "--quiet", "--editable", f".[{extra}]"]
    if subprocess.run(command, cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit("The installation failed, for the reason that pip gives above.")
    stamp.write_text(state)


def build_docs(options: list[str]) -> int:
    install("docs")
    command = [str(PYTHON), "-m", "mkdocs", "build", *options]
    # The theme's notice about its own successor is of no use to a reader of the manual.
    quiet = os.environ | {"NO_MKDOCS_2_WARNING": "1"}
    status = subprocess.run(command, cwd=ROOT, env=quiet).returncode
    if status == 0 and not options:
        print(f"Open {ROOT / 'site' / 'index.html'} in a browser.")
    return status


def main() -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"drp needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    arguments = sys.argv[1:]
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] == "test":
        install("test")
        return subprocess.run([str(PYTHON), "-m", "pytest", *arguments[1:]], cwd=ROOT).returncode
    if arguments[0] == "docs":
        return build_docs(arguments[1:])
    install("all")
    return subprocess.run([str(PYTHON), "-m", "drp", *arguments]).returncode


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
