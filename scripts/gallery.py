"""Redraws docs/images, as reduced copies. Runs $PLAQUE, or else the plaque on PATH.

Usage: gallery.py [FOLDER]. A folder that scripts/compare has filled adds the benchmarks' pictures.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parent.parent.resolve()
PLAQUE = os.environ.get("PLAQUE", "plaque")
# The picture's name, its example, and the flags of `plot`.
EXAMPLES = [
    *((name, "contours", f"--field {name}") for name in ("mu", "a_c", "p", "profile")),
    ("excess", "excess", "--field mu"),
    ("bistable", "bistable", "--field L"),
    ("bifurcation", "bifurcation", "--field L"),
    ("statin", "statin", "--field dynamics/L --x t --y dose"),
    ("hysteresis", "hysteresis", "--field dynamics/L"),
    ("load-dependent", "load-dependent", "--field L"),
    ("oscillation", "oscillation", "--field behaviour"),
    ("hopf", "oscillation", "--field M --at sigma_H=1"),
    ("necrotic-core", "necrotic-core", "--field N"),
    ("eight", "contours", "--field M,A_M,L,H,a_c,p,mu,f"),
    ("sharpening", "j-scaling", "--field density"),
]
# Those that a page draws with its own commands, and their widths.
PAGES = {
    "treated": ("first-study.md", 1000),
    "foam": ("recipes.md", 1000),
    "cusp": ("recipes.md", 560),
    **{name: ("treatments.md", 560) for name in ("arms", "responders", "halving")},
}
NARROW_FIGURES = (11, 13)


def keep(path: Path, width: int) -> None:
    image = Image.open(path).convert("RGB")
    height = round(image.height * width / image.width)
    reduced = image.resize((width, height), Image.Resampling.LANCZOS)
    palette = reduced.quantize(128, Image.Quantize.FASTOCTREE)
    # The background shares its entry with the palest colours, which would tint it.
    colours, background = palette.getpalette() or [], 3 * palette.tobytes()[0]
    colours[background : background + 3] = [255, 255, 255]
    palette.putpalette(colours)
    palette.save(ROOT / "docs/images" / path.name, optimize=True)


def draw(folder: Path) -> None:
    def plaque(*words: str) -> None:
        subprocess.run([PLAQUE, *words], cwd=folder, check=True)

    for name, example, flags in EXAMPLES:
        plaque("sweep", str(ROOT / f"sweeps/{example}.toml"), "--overwrite", "--quiet")
        plaque("plot", f"{example}.h5", *flags.split(), "-o", f"{name}.png")
        keep(folder / f"{name}.png", 700)
    for name, (page, width) in PAGES.items():
        scripts = re.findall(
            r"^```sh\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE
        )
        (script,) = [script for script in scripts if f"{name}.png" in script]
        prelude = 'plaque() { command "$0" "$@"; }\n'
        if not (folder / f"{name}.png").exists():
            subprocess.run(["bash", "-ec", prelude + script, PLAQUE], cwd=folder, check=True)
        keep(folder / f"{name}.png", width)
    for number in range(2, 14):
        path = folder / f"figure-{number:02}.png"
        plaque("figures", f"--figure={number}", "-o", str(path))
        keep(path, 560 if number in NARROW_FIGURES else 1000)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        draw(Path(scratch))
    for measured in map(Path, sys.argv[1:]):
        keep(measured / "work-precision.png", 1080)
        keep(measured / "j-scaling.png", 560)
