"""The laws of life. With x for the age over the scale, and k for the shape:

Weibull        H = x^k
lognormal      log x is normal, with the standard deviation k
gamma          f = x^(k - 1) e^-x / Gamma(k)
Gompertz       H = k (e^x - 1)
exponential    H = x
fixed          it lasts until x = 1, and work at that very age is just in time
"""

import math
from typing import ClassVar

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.lives import Law, root_of
from qcontrol.model.lives.special import log_gamma_tail, log_normal_tail

_MEAN_AND_SD = ("mean", "sd")
_JUST = 1 + 1e-12  # so that rounding never takes a fixed life before work that is due at its end


class Weibull(Law):
    name, title = "weibull", "Weibull"
    key_sets: ClassVar[tuple[tuple[str, ...], ...]] = (
        *(("shape", key) for key in ("scale", "mean", "median", "b10")),
        _MEAN_AND_SD,
    )

    def unit_hazard(self, ages: Floats) -> Floats:
        return np.asarray(ages**self.shape)

    def unit_log_density(self, ages: Floats) -> Floats:
        logs = np.log(ages)
        return math.log(self.shape) + (self.shape - 1) * logs - np.exp(self.shape * logs)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.scale * rng.weibull(self.shape, count)

    @classmethod
    def shape_for(cls, variation: float) -> float:
        def log_second_moment(inverses: Floats) -> Floats:
            pairs = (map(math.lgamma, (1 + 2 * x, 1 + x)) for x in inverses.clip(max=1e3).tolist())
            return np.array([second - 2 * first for second, first in pairs])

        return 1 / root_of(log_second_moment, math.log1p(variation**2))

    @property
    def is_memoryless(self) -> bool:
        return self.shape == 1

    @property
    def wears_out(self) -> bool:
        return self.shape > 1

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def age_at(self, hazard: float) -> float:
        return float(self.scale * hazard ** (1 / self.shape))

    def parameters(self) -> dict[str, float]:
        return {"shape": self.shape, "scale": self.scale}


class Lognormal(Law):
    name = title = "lognormal"
    key_sets = (*(("sigma", key) for key in ("median", "mean", "b10")), _MEAN_AND_SD)

    def unit_hazard(self, ages: Floats) -> Floats:
        return -log_normal_tail(np.log(ages) / self.shape)

    def unit_log_density(self, ages: Floats) -> Floats:
        logs = np.log(ages)
        return -((logs / self.shape) ** 2) / 2 - logs - math.log(self.shape * math.tau**0.5)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.scale * rng.lognormal(0, self.shape, count)

    @classmethod
    def shape_for(cls, variation: float) -> float:
        return math.sqrt(math.log1p(variation**2))

    @property
    def mean(self) -> float:
        return self.scale * math.exp(self.shape**2 / 2)

    def parameters(self) -> dict[str, float]:
        return {"sigma": self.shape, "median": self.scale}


class Gamma(Law):
    name = title = "gamma"
    key_sets = (("shape", "mean"), _MEAN_AND_SD)

    def unit_hazard(self, ages: Floats) -> Floats:
        return -log_gamma_tail(self.shape, ages)

    def unit_log_density(self, ages: Floats) -> Floats:
        return (self.shape - 1) * np.log(ages) - ages - math.lgamma(self.shape)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.gamma(self.shape, self.scale, count)

    @classmethod
    def shape_for(cls, variation: float) -> float:
        return 1 / variation**2

    @property
    def is_memoryless(self) -> bool:
        return self.shape == 1

    @property
    def wears_out(self) -> bool:
        return self.shape > 1

    @property
    def mean(self) -> float:
        return self.scale * self.shape

    def parameters(self) -> dict[str, float]:
        return {"shape": self.shape, "mean": self.mean}


class Gompertz(Law):
    name, title = "gompertz", "Gompertz"
    key_sets = (("hazard", "growth"),)

    def unit_hazard(self, ages: Floats) -> Floats:
        return self.shape * np.expm1(ages)

    def unit_log_density(self, ages: Floats) -> Floats:
        return math.log(self.shape) + ages - self.shape * np.expm1(ages)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.scale * np.log1p(rng.exponential(size=count) / self.shape)

    def age_at(self, hazard: float) -> float:
        return self.scale * math.log1p(hazard / self.shape)

    def parameters(self) -> dict[str, float]:
        return {"hazard": self.shape / self.scale, "growth": 1 / self.scale}


class Exponential(Weibull):
    name = title = "exponential"
    key_sets = (("mean",),)

    def parameters(self) -> dict[str, float]:
        return {"mean": self.scale}

    def time_left(self, ages: Floats) -> Floats:
        return self.scale * self.survival(ages)


class Fixed(Law):
    name = title = "fixed"
    key_sets = (("mean",),)

    def unit_hazard(self, ages: Floats) -> Floats:
        return np.where(ages <= _JUST, 0.0, np.inf)

    def unit_log_density(self, ages: Floats) -> Floats:
        return np.where(ages == 1, np.inf, -np.inf)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return np.full(count, self.scale * _JUST)

    @property
    def mean(self) -> float:
        return self.scale

    def age_at(self, hazard: float) -> float:
        return self.scale

    def time_left(self, ages: Floats) -> Floats:
        return np.maximum(self.scale - ages, 0)


LAWS: dict[str, type[Law]] = {
    law.name: law for law in (Weibull, Lognormal, Gamma, Gompertz, Exponential, Fixed)
}
