"""A real server and a real browser, driven as a user would. The benchmarks use these too."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from explorer.scenario.links import parse_link

NAMES = {  # the headless shell opens a page in half the time
    "chromium": ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"),
    "firefox": ("firefox", "firefox-esr"),
}
ENGINE = os.environ.get("TEST_BROWSER", "chromium")
BROWSER = next(filter(None, map(shutil.which, NAMES[ENGINE])), None)
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DOWNLOADS = {}  # the folder of each Firefox, whose downloads from a script Playwright does not report
MODEL = "Bokeh.documents[0].get_model_by_name"
AT_REST = "body[aria-busy=false]"
TWO_FRAMES = "new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)))"
# The server acts on a widget 50 ms after it hears of it, and the page does not count that time as busy.
ROUND_TRIPS = """async () => {
    const { send } = await import("./page/channel.js");
    const pause = (time) => new Promise((resolve) => setTimeout(resolve, time));
    for (const time of [70, 10, 0]) {
        send("ping");
        for (let tries = 0; document.body.ariaBusy !== "false" && tries < 8000; tries++) await pause(5);
        await pause(time);
    }
}"""


class Server:
    def __init__(self, *arguments, port=0, command=(sys.executable, "-m", "explorer"), cwd=None):
        handle, name = tempfile.mkstemp(suffix=".log")
        self._log = Path(name)
        words = [*command, "serve", *map(str, arguments), "--port", str(port), "--no-browser"]
        self.process = subprocess.Popen(words, stderr=handle, cwd=cwd)
        os.close(handle)
        while not (found := re.search(r"http://\S+:(\d+)/\S*(?= )", self._log.read_text(encoding="utf-8"))):
            assert self.process.poll() is None, self._log.read_text(encoding="utf-8")
            time.sleep(0.02)
        self.url, self.port = found[0], int(found[1])

    def complaints(self):
        """Whatever the server has logged since it said where it listens."""
        return self._log.read_text(encoding="utf-8").partition("stops it)\n")[2]

    def stop(self):
        self.process.kill()
        self.process.wait()
        self._log.unlink(missing_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.stop()


@contextmanager
def launched():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        if ENGINE == "firefox":
            browser = playwright.firefox.launch(
                channel="moz-firefox", executable_path=BROWSER, downloads_path=folder
            )
            DOWNLOADS[browser] = Path(folder)
        else:
            browser = playwright.chromium.launch(executable_path=BROWSER, args=FLAGS)
        yield browser
        browser.close()


class App:
    """One visitor's tab. `faults` gathers console errors and requests that leave the server."""

    def __init__(self, browser, url, size=(1440, 900), home=None, **options):
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]}, **options)
        self.page = page = self.context.new_page()
        self.faults, home = [], (home or url.partition("#")[0].partition("?")[0], "blob:", "data:")
        page.set_default_timeout(45_000)
        page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith(home) or self.faults.append(request.url))
        page.goto(url)
        page.wait_for_selector(AT_REST, state="attached")

    def settle(self):
        """Wait until the server has heard everything and has nothing left to compute."""
        self.page.evaluate(ROUND_TRIPS)
        self.page.wait_for_selector(AT_REST, state="attached")

    def resize(self, size):
        if self.page.viewport_size != (wanted := {"width": size[0], "height": size[1]}):
            self.page.set_viewport_size(wanted)
            self.page.evaluate(TWO_FRAMES)

    def send(self, *command):
        self.page.evaluate("async (words) => (await import('./page/channel.js')).send(...words)", command)

    def await_change(self, name, old):
        """Wait until the source `name` no longer holds `old`."""
        for _ in range(600):
            if self.data(name) != old:
                return
            self.page.wait_for_timeout(50)
        raise AssertionError(f"{name} did not change")

    def data(self, name):
        columns = f"Object.entries({MODEL}(name).data).map(([key, column]) => [key, [...column]])"
        return self.page.evaluate(f"name => Object.fromEntries({columns})", name)

    def points(self, layer="samples"):
        data = self.data(layer)
        return list(zip(data["x"], data["y"], strict=True))

    def on_screen(self, x, y, plot="map"):
        return self.page.evaluate(
            f"""([x, y, plot]) => {{
                const view = Bokeh.index.find_one({MODEL}(plot));
                const corner = view.canvas_view.events_el.getBoundingClientRect();
                const {{x_scale, y_scale}} = view.frame;
                return [corner.left + x_scale.compute(x), corner.top + y_scale.compute(y)];
            }}""",
            [x, y, plot],
        )

    def drag(self, start, end, steps=5, plot="map"):
        mouse = self.page.mouse
        mouse.move(*self.on_screen(*start, plot))
        mouse.down()
        mouse.move(*self.on_screen(*end, plot), steps=steps)
        mouse.up()
        self.settle()

    def click_map(self, x, y, plot="map", **options):
        self.page.mouse.click(*self.on_screen(x, y, plot), **options)
        self.settle()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).filter(visible=True).first.click()
        self.settle()

    def menu(self, title, item):
        self.page.locator("summary", has_text=title).click()
        self.press(item)

    def control(self, label):
        return self.page.get_by_label(label, exact=True).filter(visible=True).first

    def choose(self, label, option):
        self.control(label).select_option(label=option)
        self.settle()

    def type(self, label, text):
        self.control(label).fill(text)
        self.control(label).press("Enter")
        self.settle()

    def tab(self, group, label=None):
        self.press(group)
        if label not in (None, group):
            self.page.locator("#view-head nav").get_by_role("button", name=label, exact=True).click()
            self.settle()

    def upload(self, name, content):
        self.page.set_input_files("#file", {"name": name, "mimeType": "text/plain", "buffer": content})
        self.settle()

    def download(self, act):
        if (folder := DOWNLOADS.get(self.context.browser)) is None:
            with self.page.expect_download() as caught:
                act()
            return Path(caught.value.path()).read_bytes()
        old = set(folder.iterdir())
        act()
        for _ in range(900):
            match [file for file in folder.iterdir() if file not in old]:
                case [file] if file.suffix != ".part" and (content := file.read_bytes()):
                    return content
            self.page.wait_for_timeout(50)
        raise AssertionError("nothing was downloaded")

    def export(self, slot, form):
        self.page.locator(f"#slot-{slot} summary").click()
        return self.download(self.page.locator(f"#slot-{slot} button", has_text=form).click)

    def fragment(self):
        """The address follows a quick run of changes with a delay."""
        self.page.wait_for_selector("body:not([data-address-behind])", state="attached")
        return self.page.evaluate("location.hash")

    def scenario(self):
        return parse_link(self.fragment()[1:]).scenario

    def numbers(self):
        """m1, m2 and the plug-in, as the page prints them."""
        return [self.text(f"#tile-{name} b") for name in ("m1", "m2", "plug_in")]

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def close(self):
        self.context.close()
