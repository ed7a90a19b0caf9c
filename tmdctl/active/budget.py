"""The weight on what is budgeted is its price. This finds the price at which the budget is just spent.

A price is the logarithm of a factor on the root of a weight, so that 0 leaves the weight as it is.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from tmdctl.active.task import Method, Task
from tmdctl.active.weights import Cost
from tmdctl.errors import KeyedError, ModelError, UnstableError
from tmdctl.metrics.checks import Check, value_of
from tmdctl.metrics.responses import Rms
from tmdctl.model.controller import Controller

_PRICE_STEP = 1.5  # about 20 times the weight
_FARTHEST_PRICE = 12  # 1e10 times the weight, beyond which the Riccati equations lose their digits
_MOST_NARROWINGS = 25
_JUST_SPENT = 5e-4  # the share of the budget that may be left
_AIM = 1e-4  # below the budget, so that a good guess falls on the side that meets it
_NARROWEST = 1e-4  # a bracket of prices this narrow holds a jump, and narrowing it gains nothing
_LEAST_CUT = 0.05  # of a bracket, so that false position cannot stall at one end
_LARGEST_EXCESS = 50  # stands for an unbounded response, so that it can be interpolated
_TINY = 1e-99  # so that spending nothing has a logarithm

Excess = Callable[[float], float]
"""At a price, the logarithm of what is spent over the budget. It falls as the price rises."""


class _Offer(NamedTuple):
    excess: float
    controller: Controller


def within_budget(budget: Check, method: Method, task: Task, costs: list[Cost]) -> Controller:
    """The controller that spends the most of the budget, and no more."""
    pricing = _Pricing(task, method, budget, costs)
    # A stroke that is too long gets a price of its own. Otherwise the price of the force decides.
    needs_own_price = not pricing.is_of_force and pricing.at_force_price(0.0) > 0
    return _just_spent(pricing, pricing.at_own_price if needs_own_price else pricing.at_force_price)


def within_both(force: Check, stroke: Check, method: Method, task: Task) -> Controller:
    """At each price of the stroke the force is just spent. The stroke has no price unless it is too long."""
    pricing = _Pricing(task, partial(within_budget, force, method), stroke, task.costs)
    return _just_spent(pricing, pricing.at_own_price) if pricing.at_force_price(0.0) > 0 else pricing.best()


def _just_spent(pricing: "_Pricing", excess: Excess) -> Controller:
    _narrow(excess, *_bracket(excess, pricing.most))
    return pricing.best()


class _Pricing:
    """Designs a controller at each price that it is asked about, and keeps them all."""

    def __init__(self, task: Task, method: Method, budget: Check, costs: list[Cost]) -> None:
        self._task = task
        self._method = method
        self._metric = budget.metric
        self.most = float(budget.limit)
        budgeted = budget.metric.outputs_in(task.assembly)
        commands = set(task.commands)
        self.is_of_force = commands.issuperset(budgeted)
        self._forces = [cost for cost in costs if commands.issuperset(cost.signals)]
        self._responses = [cost for cost in costs if not commands.issuperset(cost.signals)]
        # At first, a signal of the budget's size costs as much as the response does without control.
        first_root = _passive_cost(task, self._responses) / self.most
        self._own = Cost.uniform(budgeted, first_root)
        if self.is_of_force and not self._forces:
            self._forces = [Cost.uniform(task.commands, first_root)]
        self._offers: dict[tuple[float, float | None], _Offer] = {}

    def at_force_price(self, price: float) -> float:
        return self._offer(price, None).excess

    def at_own_price(self, price: float) -> float:
        return self._offer(0.0, price).excess

    def best(self) -> Controller:
        affordable = [offer for offer in self._offers.values() if offer.excess <= 0]
        return max(affordable, key=lambda offer: offer.excess).controller

    def _offer(self, force_price: float, own_price: float | None) -> _Offer:
        key = force_price, own_price
        if key not in self._offers:
            costs = self._responses + [cost.scaled(np.exp(force_price)) for cost in self._forces]
            if own_price is not None:
                costs.append(self._own.scaled(np.exp(own_price)))
            controller = self._method(self._task, costs)
            self._offers[key] = _Offer(self._excess(controller), controller)
        return self._offers[key]

    def _excess(self, controller: Controller) -> float:
        spent = value_of(self._metric, self._task.with_controller(controller))
        excess = np.log(spent / self.most + _TINY)
        return float(np.clip(excess, -_LARGEST_EXCESS, _LARGEST_EXCESS))


def _passive_cost(task: Task, costs: list[Cost]) -> float:
    """About the root of the cost without control, or 1 where there is none to be had."""
    if task.load is None:
        return 1.0
    try:
        total = sum(np.linalg.norm(cost.root) * Rms(cost.signals, task.load)(task.passive) for cost in costs)
    except (UnstableError, ModelError):
        return 1.0
    return float(total) or 1.0


def _bracket(excess: Excess, most: float) -> tuple[float, float]:
    """Two prices a step apart, of which the lower overspends and the higher does not."""
    price = 0.0
    overspends = excess(price) > 0
    step = _PRICE_STEP if overspends else -_PRICE_STEP
    while (excess(price + step) > 0) == overspends:
        price += step
        if abs(price) > _FARTHEST_PRICE:
            nearest = most * np.exp(excess(price))
            raise KeyedError(f"budget cannot be {'met' if overspends else 'spent'}: the nearest is {nearest:.4g}.")
    return min(price, price + step), max(price, price + step)


def _narrow(excess: Excess, too_cheap: float, dear_enough: float) -> None:
    """Try prices by false position, until one just spends the budget."""
    for _ in range(_MOST_NARROWINGS):
        over, under = excess(too_cheap), excess(dear_enough)
        width = dear_enough - too_cheap
        if under > -_JUST_SPENT or width < _NARROWEST:
            return
        share = (over + _AIM) / (over - under)
        price = too_cheap + width * float(np.clip(share, _LEAST_CUT, 1 - _LEAST_CUT))
        if excess(price) > 0:
            too_cheap = price
        else:
            dear_enough = price
