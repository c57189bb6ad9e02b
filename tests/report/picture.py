"""Makes the README's picture from the reports of the demo: python3 tests/report/picture.py build/demo OUTPUT.png"""

import sys
import tempfile
from pathlib import Path

from browser import Browser

# The drawn part of a canvas.
CROPPED = """(canvas => {
  const bytes = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  const drawn = range(bytes.length / 4).filter(pixel => bytes[4 * pixel + 3] > 0);
  const [left, right] = extent(drawn.map(pixel => pixel %% canvas.width));
  const [top, bottom] = extent(drawn.map(pixel => Math.floor(pixel / canvas.width)));
  const part = element("canvas", {width: right - left + 1, height: bottom - top + 1});
  part.getContext("2d").drawImage(canvas, -left, -top);
  return part.toDataURL();
})(document.querySelector("#%s canvas"))"""

PANELS = [
    ("modes", "modes", "Eight compressed modes"),
    ("match", "landmarks", "Correspondence, with rejected landmarks in red"),
    ("embed", "embedding", "Points from faulty distances"),
]
UPRIGHT = """document.querySelector(".controls button").click();
document.querySelectorAll("input:checked").forEach(box => box.click())"""
STYLE = """main {display: flex; justify-content: space-around; padding: 12px 0; font: 14px sans-serif; color: #1d232b}
figure {margin: 0; text-align: center} img {display: block; height: 250px; margin: 0 auto 10px}"""


def main(demo: Path, output: Path) -> None:
    browser = Browser()
    figures = ""
    for job, figure, caption in PANELS:
        browser.open(demo / job / "report.html")
        if job == "embed":
            browser.evaluate(UPRIGHT)
        figures += f'<figure><img src="{browser.evaluate(CROPPED % figure)}">{caption}</figure>'
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "picture.html"
        page.write_text(f"<!DOCTYPE html><style>{STYLE}</style><main>{figures}</main>", encoding="utf-8")
        browser.open(page)
        output.write_bytes(browser.screenshot())
    browser.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
