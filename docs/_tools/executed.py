"""The notebooks as pages of the site, with their outputs. This is a hook of MkDocs.

Run as a script with DRP_DATA set, it stores the tutorial and the gallery's pictures in docs/.
"""

import base64
import hashlib
import io
import json
import logging
import os
import re
import shutil
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from PIL import Image
from traitlets.config import Config

ROOT = Path(__file__).parents[2]
CACHE = ROOT / ".docs-cache"
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
REAL_DATA = tomllib.loads(Path(__file__).with_name("real_data.toml").read_text("utf-8"))
TUTORIAL = "0_tutorial"
SYNTHETIC = (
    "The outputs on this page come from **synthetic data**, because the real data (`DRP_DATA`) "
    "was absent when the site was built."
)
log = logging.getLogger("mkdocs.hooks.executed")


def with_settings(source: str, settings: dict[str, object]) -> str:
    """A cell of assignments with other values, and the same comments."""
    lines = []
    for line in source.splitlines():
        assignment, mark, comment = line.partition("  # ")
        names = assignment.split(" = ")[0].split(", ")
        if set(names) & set(settings):
            values = ", ".join(json.dumps(settings[name]) for name in names)
            line = f"{', '.join(names)} = {values}{mark}{comment}"
        lines.append(line)
    return "\n".join(lines)


def prepared(path: Path) -> tuple[NotebookNode, list[Path]]:
    """A notebook that says what it runs on, and the files that it needs."""
    notebook, files, origin = nbformat.read(path, as_version=4), [], SYNTHETIC
    first = next(cell for cell in notebook.cells if cell.cell_type == "code")
    if folder := os.environ.get("DRP_DATA"):
        real = REAL_DATA[path.stem]
        first.source = with_settings(first.source, real["settings"])
        files = [Path(folder, name) for name in real["files"]]
        if missing := [str(file) for file in files if not file.exists()]:
            raise PluginError(f"DRP_DATA is set, but {', '.join(missing)} is missing.")
        origin = (
            f"The outputs on this page come from [real data](../docs/data.md): {real['about']}."
        )
    note = nbformat.v4.new_markdown_cell(f"> {origin}", id="origin")
    notebook.cells.insert(notebook.cells.index(first), note)
    return notebook, files


def executed(path: Path) -> NotebookNode:
    """The notebook with its outputs, which are kept until its code, its data or drp changes."""
    notebook, files = prepared(path)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    digest = hashlib.sha256(json.dumps([cell.source for cell in code]).encode())
    for file in [*files, *sorted([*ROOT.glob("drp/**/*.py"), *ROOT.glob("kernels/**/*.py")])]:
        digest.update(file.read_bytes())
    stem = f"{path.stem}-{'real' if files else 'synthetic'}"
    kept = CACHE / f"{stem}-{digest.hexdigest()[:16]}.json"
    if kept.exists():
        for cell, outputs in zip(code, json.loads(kept.read_text("utf-8")), strict=True):
            cell.outputs = nbformat.from_dict(outputs)
        return notebook

    start = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        for file in files:
            shutil.copyfile(file, Path(folder, file.name))
        # A socket file, where there are such, keeps the kernel off the network.
        local = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{folder}/.kernel"}
        config = Config({"KernelManager": local})
        client = NotebookClient(notebook, timeout=900, coalesce_streams=True, config=config)
        try:
            # Notebooks run side by side, so each takes one core.
            client.execute(cwd=folder, env=os.environ | {"NUMBA_NUM_THREADS": "1"})
        except CellExecutionError as error:
            raise PluginError(f"{path.name} failed.\n{error}") from None
    log.info("Ran %s in %.0f s", path.name, time.monotonic() - start)
    CACHE.mkdir(exist_ok=True)
    for old in CACHE.glob(f"{stem}-*"):
        old.unlink()
    kept.write_text(json.dumps([cell.outputs for cell in code]), "utf-8")
    return notebook


def all_executed() -> dict[str, NotebookNode]:
    log.info("Running the notebooks that have changed. All of them take a few minutes.")
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        notebooks = pool.map(executed, NOTEBOOKS)
        return {path.stem: notebook for path, notebook in zip(NOTEBOOKS, notebooks, strict=True)}


def picture(output: NotebookNode) -> bytes | None:
    """An output's picture, reduced to a palette so that the repository stays small."""
    if "image/png" not in output.get("data", {}):
        return None
    image = Image.open(io.BytesIO(base64.b64decode(output.data["image/png"]))).convert("RGB")
    stored = io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(stored, "PNG", optimize=True)
    return stored.getvalue()


def words(output: NotebookNode) -> str:
    """An output as Markdown. Of standard error, only the messages of warnings are shown."""
    if output.get("name") == "stderr":
        warnings = re.findall(r"^\S.*?:\d+: (\w*Warning): (.*)", output.text, re.MULTILINE)
        text = "\n".join(f"{kind}: {message}" for kind, message in warnings)
    elif "text/html" in output.get("data", {}):
        return f'<div class="output">{output.data["text/html"]}</div>'
    else:
        text = output.get("text") or output.data["text/plain"]
    return f"```text\n{text.rstrip()}\n```" if text.strip() else ""


def as_files(name: str, notebook: NotebookNode) -> Iterator[tuple[str, bytes]]:
    """The pictures and the page of a notebook, each with its path under docs/."""
    page = Path("tutorial" if name == TUTORIAL else f"notebooks/{name}")
    parts, heading, count = [], "", 0
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            heading = [heading, *re.findall(r"^#+ (?:\d+\. )?(.*)", cell.source, re.M)][-1]
            parts.append(cell.source.replace("](../docs/", "](" if name == TUTORIAL else "](../"))
            continue
        parts.append(f"```python\n{cell.source}\n```")
        for output in cell.outputs:
            if content := picture(output):
                count += 1
                yield f"{page.as_posix()}/{count}.png", content
                parts.append(f"![{heading}]({page.name}/{count}.png)")
            else:
                parts.append(words(output))
    parts.append(f"<!-- Made from notebooks/{name}.ipynb by docs/_tools/executed.py. -->\n")
    yield f"{page.as_posix()}.md", "\n\n".join(filter(None, parts)).encode()


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for stored in [file for file in files if file.src_uri.startswith(("tutorial.", "tutorial/"))]:
        files.remove(stored)
    for name, notebook in all_executed().items():
        for path, content in as_files(name, notebook):
            files.append(File.generated(config, path, content=content))
    return files


def store() -> None:
    if not os.environ.get("DRP_DATA"):
        sys.exit("The stored pages show real rock: set DRP_DATA to the folder that holds it.")
    notebooks = all_executed()
    stored = dict(as_files(TUTORIAL, notebooks[TUTORIAL]))
    for cell in (cell for notebook in notebooks.values() for cell in notebook.cells):
        for tag in cell.metadata.get("tags", ()):
            if tag.startswith("gallery:"):
                path = f"gallery/{tag.removeprefix('gallery:')}.png"
                stored[path] = next(filter(None, map(picture, cell.outputs)))
    for folder in ("tutorial", "gallery"):
        shutil.rmtree(ROOT / "docs" / folder, ignore_errors=True)
        (ROOT / "docs" / folder).mkdir()
    for path, content in stored.items():
        (ROOT / "docs" / path).write_bytes(content)


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    store()
