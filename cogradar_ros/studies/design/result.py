"""What `cogradar_ros.design` returns."""

from collections.abc import Iterable
from textwrap import fill
from typing import TYPE_CHECKING, Any

from cogradar_ros.intervals import Estimate
from cogradar_ros.privacy.channel.table import ChannelTable
from cogradar_ros.studies.results import Result

if TYPE_CHECKING:
    from cogradar_ros.report.page_parts import Picture

_SHOWN_OUTPUTS = 4  # of each class


class DesignResult(Result):
    """A designed channel. Its `summary` is what its file holds."""

    @property
    def mask(self) -> dict[str, Any]:
        """The `mask` keys that use it."""
        table = {key: self.summary[key] for key in ChannelTable.model_fields}
        return {"mechanism": "cover", "options": {"channel": table}}

    def _draw(self) -> Iterable["Picture"]:
        from cogradar_ros.report.drawing import literal, picture
        from cogradar_ros.report.plotting import new_figure

        data = self.summary
        figure = new_figure(7, 1.8 + 0.3 * len(data["classes"]))
        axes = figure.subplots()
        image = axes.imshow(data["channel"], cmap="Blues", vmin=0, vmax=1, aspect="auto")
        outputs = [literal(name) for name in data["output_names"]]
        axes.set_xticks(range(len(outputs)), outputs, rotation=30, ha="right")
        axes.set_yticks(range(len(data["classes"])), map(literal, data["class_names"]))
        axes.set(xlabel="what the radar favours", ylabel="the secret's class")
        axes.grid(False)
        figure.colorbar(image, label="chance")
        yield picture("channel", "The channel", f"L = {data['leakage']:.4g}.", figure)

    def _row(self, chances: list[float]) -> str:
        pairs = sorted(zip(chances, self.summary["output_names"], strict=True), reverse=True)
        shown = [f"{name} ({chance:.0%})" for chance, name in pairs if chance > 0]
        more = [f"{len(shown) - _SHOWN_OUTPUTS} more"] if shown[_SHOWN_OUTPUTS:] else []
        return "; ".join(shown[:_SHOWN_OUTPUTS] + more)

    def __str__(self) -> str:
        data = self.summary
        epsilon = "no ε" if data["epsilon"] is None else f"ε = {data['epsilon']:.4g}"
        lines = [f"A channel with L = {data['leakage']:.4g} and {epsilon}. The radar favours:"]
        width = max(map(len, data["class_names"]))
        for name, chances in zip(data["class_names"], data["channel"], strict=True):
            lines.append(f"  for {name:<{width}}  {self._row(chances)}")
        lines.append(f"Expected {data['score']}, over {data['runs']} runs of each priority:")
        for key, label in ("no_secret", "no secret"), ("cover", "this cover"), ("told", "no cover"):
            lines.append(f"  {label:<12}{Estimate.of(data, key).text()}")
        lines.append(
            fill(
                "Brackets hold 95% intervals. The cover was chosen on these very runs, which "
                "flatters it: `cogradar evaluate --scenario` grades it on fresh ones.",
                100,
            )
        )
        lines += [f"warning: {text}" for text in self.warnings]
        if data["file"]:
            lines.append(
                f"Use it with mask.mechanism=cover and mask.options.channel={data['file']}"
            )
        return "\n".join(lines)
