"""Search in a site that is opened as files. This is a hook of MkDocs.

A browser will not start a worker from a file, and the theme's remedy comes from the internet.
So the worker's source is put into a script, which starts it from memory.
"""

import json
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority

# The theme fetches its own remedy unless a script has "iframe-worker" in its name.
SCRIPT = "assets/no-iframe-worker.js"
START = """
if (location.protocol === "file:") {
  const inMemory = URL.createObjectURL(new Blob([%s], { type: "text/javascript" }));
  window.Worker = class extends Worker { constructor() { super(inMemory); } };
}
"""


@event_priority(100)
def on_config(config: MkDocsConfig) -> None:
    config.extra["polyfills"] = [SCRIPT]


def on_post_build(config: MkDocsConfig) -> None:
    (worker,) = Path(config.site_dir).glob("assets/javascripts/workers/search.*.js")
    Path(config.site_dir, SCRIPT).write_text(START % json.dumps(worker.read_text("utf-8")), "utf-8")
