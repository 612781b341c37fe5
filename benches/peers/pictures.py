"""The work-precision diagram."""

from pathlib import Path

from matplotlib.figure import Figure


def work_precision(problems: dict[str, dict[str, list[tuple[float, float]]]], path: Path) -> None:
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    panels = figure.subplots(1, len(problems))
    colours: dict[str, str] = {}
    for panel, (title, curves) in zip(panels, problems.items(), strict=True):
        for name, curve in curves.items():
            look = "o-" if name.startswith("plaque") else ".--"
            colour = colours.setdefault(name, f"C{len(colours)}")
            panel.loglog(*zip(*curve, strict=True), look, color=colour, label=name)
        panel.set(title=title, xlabel="measured error", ylabel="seconds")
        panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2, frameon=False)
    figure.savefig(path, dpi=90)
