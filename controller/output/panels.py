"""Plots of what a file holds. matplotlib is slow to import, so import this module only where one is wanted."""

from matplotlib.figure import Figure

from ...profiles.formats.description import Description

_PANEL_INCHES = (7, 3.2)
# A legend of more curves than this would hide them.
_MOST_LABELLED = 10


def description_figure(title: str, description: Description) -> Figure:
    width, height = _PANEL_INCHES
    figure = Figure(figsize=(width, height * len(description.panels)), layout="constrained")
    figure.suptitle(title, parse_math=False)
    for axes, panel in zip(
        figure.subplots(len(description.panels), squeeze=False)[:, 0], description.panels, strict=True
    ):
        for label, (x, y) in panel.curves.items():
            # Labels come from the file, where a dollar sign is no formula.
            axes.plot(x, y, marker="." if len(x) < 3 else "", linewidth=1.1, label=label.replace("$", r"\$"))
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
        axes.grid(True, alpha=0.3)
        if 1 < len(panel.curves) <= _MOST_LABELLED:
            axes.legend(fontsize="small")
    return figure
