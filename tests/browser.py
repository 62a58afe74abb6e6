"""Looking at a page in Chromium."""

import json
import os
import re
import shutil
import subprocess

import pytest

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--headless",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-sync",
    "--disable-component-update",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--dump-dom",
]
LISTEN = """<script>
const errors = [];
console.error = (error) => errors.push(String(error));
onerror = console.error;
onunhandledrejection = (event) => console.error(event.reason);
</script>"""

needs_browser = pytest.mark.skipif(BROWSER is None, reason="needs Chromium")


def probed(text, probe, folder):
    """The JSON that a script, added to the page, puts in its title. It may read `errors`."""
    page = folder / "probed.html"
    text = text.replace("<head>", "<head>" + LISTEN, 1)
    page.write_text(text.removesuffix("</body>\n</html>\n") + probe, "utf-8")
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    flags = [*FLAGS, f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * root]
    shown = subprocess.run([BROWSER, *flags, page.as_uri()], capture_output=True, timeout=120)
    return json.loads(re.search(rb"<title>(.*?)</title>", shown.stdout)[1])
