"""Record a real drag as drag.gif, and the opening page as first-screen.png. Needs the `bench` extra."""

import io
import sys
from pathlib import Path

import numpy as np
from PIL import Image

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1]))

from tests.browser.driver import App, Server, chromium  # noqa: E402

ROUTE = [(8.1, 8.9), (8.6, 6.9), (7.2, 5.2), (5.4, 5.1), (4.6, 7.4), (6.0, 9.4), (8.1, 8.9)]
STEPS, WIDTH = 7, 1080
POINTER = """const arrow = document.body.appendChild(document.createElement("div"));
    arrow.innerHTML = '<svg height="28"><path d="M1 1v22l6-6 4 9 4-2-4-8h8z" stroke="white"/></svg>';
    arrow.style = "position: fixed; z-index: 99; top: 0; left: 0; pointer-events: none";
    addEventListener("pointermove", (e) => { arrow.style.translate = `${e.x}px ${e.y}px`; }, true);"""


def picture(app: App) -> Image.Image:
    image = Image.open(io.BytesIO(app.page.screenshot())).convert("RGB")
    return image.resize((WIDTH, WIDTH * image.height // image.width), Image.Resampling.LANCZOS)


with Server() as server, chromium() as browser:
    app = App(browser, server.url)
    app.press("No thanks")
    app.page.screenshot(path=HERE / "first-screen.png")
    app.click_map(*app.points("targets")[0])
    app.page.evaluate(f"() => {{ {POINTER} }}")  # a headless browser draws no pointer
    app.page.mouse.move(*app.on_screen(*ROUTE[0]))
    app.page.mouse.down()
    frames = []
    for along in np.arange(0, len(ROUTE) - 1, 1 / STEPS):
        place = (float(np.interp(along, range(len(ROUTE)), axis)) for axis in zip(*ROUTE, strict=True))
        app.page.mouse.move(*app.on_screen(*place))
        app.page.wait_for_timeout(70)
        frames.append(picture(app))

palette = frames[len(frames) // 2].quantize(255, Image.Quantize.MEDIANCUT, kmeans=3)
first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
first.save(HERE / "drag.gif", save_all=True, append_images=rest, duration=110, loop=0, optimize=True)
