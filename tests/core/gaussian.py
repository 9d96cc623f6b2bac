"""An engine whose shot noise is Gaussian, of a known size, and that keeps its own count."""

import math

import numpy as np

from vqls_mps.engines.base import Engine, ResidualBound
from vqls_mps.engines.select import exact_engine


class Gaussian:
    """One shot of Ĉ has the standard deviation `spread`. `drawn` counts all shots."""

    def __init__(self, shots, certificate_shots=None, spread=0.3):
        self.shots, self.certificate_shots, self.spread = shots, certificate_shots or shots, spread
        self.drawn, self.largest = 0, 0

    def __call__(self, problem, ansatz, kind):
        return _Engine(problem, ansatz, kind, self)


class _Engine(Engine):
    name, sampled = "gaussian", True

    def __init__(self, problem, ansatz, kind, options):
        super().__init__(problem, ansatz, kind)
        self.exact, self.options = exact_engine(problem, ansatz, kind), options
        self.shots, self.certificate_shots = options.shots, options.certificate_shots

    def join(self, rng, attempt):
        self.rng = rng

    def price(self, shots):
        return shots

    def _draw(self, shots, points=1):
        self.options.drawn += shots * points
        self.options.largest = max(self.options.largest, shots)
        return self.options.spread * self.problem.norm**2 / math.sqrt(shots)

    def evaluate(self, theta, *, gradient, residual):
        found = self.exact.evaluate(theta, gradient=gradient, residual=False)
        points = 1 + 2 * len(theta) * gradient
        error = self._draw(self.shots, points) / found.norm
        found = found._replace(
            cost=found.cost + error * self.rng.normal(),
            residual=math.nan,
            stderr=error,
            shots=self.shots * points,
            margin=lambda share: error * found.norm * math.sqrt(2 * math.log(40 / share)),
        )
        if not self.local:
            found = found._replace(residual=found.cost * found.norm)
        if gradient:
            errors = np.full(len(theta), error / math.sqrt(2))
            slopes = found.gradient + self.rng.normal(0, errors)
            found = found._replace(gradient=slopes, gradient_stderr=errors)
        return found

    def residual_bound(self, theta):
        found = self.exact.evaluate(theta, gradient=False, residual=False)
        error = self._draw(self.certificate_shots)
        square = max(found.cost * found.norm + error * self.rng.normal(), 0) + 3 * error
        spread = self.problem.n if self.local else 1
        return ResidualBound(math.sqrt(spread * square), 0.95, self.certificate_shots)
