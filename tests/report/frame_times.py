"""How quickly a report opens and redraws in headless Chromium: python tests/report/frame_times.py DIR"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

FRAMES = 30
SLIDE = "time.value = (time.max * frame) / frames; time.dispatchEvent(new Event('input'))"
ZOOM = "document.getElementById(frame % 2 ? 'zoom-all' : 'zoom-in').click()"


def frame_ms(page, section, action):
    page.evaluate(f"document.getElementById('{section}').scrollIntoView()")
    page.wait_for_timeout(500)
    return page.evaluate(
        f"""async (frames) => {{
          const began = performance.now();
          for (let frame = 0; frame < frames; frame++) {{ {action}; await new Promise(requestAnimationFrame); }}
          return (performance.now() - began) / frames;
        }}""",
        FRAMES,
    )


if __name__ == "__main__":
    path = Path(sys.argv[1]).resolve() / "report.html"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
        page.goto(path.as_uri())
        page.locator("#clock", has_text="/").wait_for()
        print(f"{path.stat().st_size / 1e6:.1f} MB, drawn after {page.evaluate('performance.now()'):.0f} ms")
        print(f"Dragging the slider, playback in view: {frame_ms(page, 'verdict', SLIDE):.0f} ms a frame")
        print(f"Dragging the slider, diagrams in view: {frame_ms(page, 'time-space', SLIDE):.0f} ms a frame")
        print(f"Redrawing the whole run or half of it: {frame_ms(page, 'time-space', ZOOM):.0f} ms a frame")
