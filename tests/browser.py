"""Looking at a page in Chromium."""

import json
import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = ["--disable-quic", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
LISTEN = """
const errors = (window.errors = []);
console.error = (error) => errors.push(String(error));
onerror = console.error;
onunhandledrejection = (event) => console.error(event.reason);
"""

needs_browser = pytest.mark.skipif(BROWSER is None, reason="needs Chromium")


@contextmanager
def opened(path, width=1280):
    """A page, offline. Its scripts' faults gather in `errors`."""
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(
            executable_path=BROWSER, args=FLAGS, chromium_sandbox=not is_root
        ) as browser,
    ):
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        page.set_default_timeout(120_000)
        page.add_init_script(LISTEN)
        page.goto(path.resolve().as_uri())
        yield page


def probed(text, probe, folder):
    """The JSON that a script, added to the page, puts in its title. It may read `errors`."""
    path = folder / "probed.html"
    path.write_text(text.removesuffix("</body>\n</html>\n") + probe, "utf-8")
    with opened(path) as page:
        return json.loads(page.title())
