"""What the metrics of named signals share."""

from tmdctl.errors import ModelError, listing
from tmdctl.metrics.metric import Metric
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.signals import direction_of, of_damper, unit


@v.spec
class OfOutputs(Metric):
    """A metric of one signal, or of the signals that a wildcard or a list names."""

    output: v.Names

    def __str__(self) -> str:
        return f"{self.kind} of {', '.join(self.output)}"

    def outputs_in(self, assembly: Assembly) -> Names:
        return tuple(dict.fromkeys(name for pattern in self.output for name in assembly.outputs(pattern)))

    def unit_in(self, assembly: Assembly | None = None) -> str:
        return shared_unit(self.outputs_in(assembly)) if assembly else unit(self.output[0].replace("*_", "_"))

    @property
    def needs_dampers(self) -> bool:
        return all(map(of_damper, self.output))

    @property
    def way(self) -> str | None:
        way = direction_of(self.output[0])
        return way if way in ("x", "y") else None

    def _unreached(self, assembly: Assembly) -> ModelError:
        return ModelError(
            f"The load does not reach {listing(self.outputs_in(assembly), 4)}, so its {self.kind} would be zero "
            "whatever the design. Check the directions of the load and the output."
        )


def shared_unit(names: Names) -> str:
    units = {unit(name): name for name in names}
    if len(units) > 1:
        mixed = " and ".join(f"{name} in {kind}" for kind, name in list(units.items())[:2])
        raise ModelError(f"One metric cannot mix {mixed}. Narrow the wildcard, or use a metric for each.")
    return next(iter(units))
