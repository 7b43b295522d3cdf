"""Finds the response that explains a sensor best: the expected one, unless another clearly wins."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from smokehawk_analysis.response.model import SLOW_T90_S, T90_PER_TAU, Response
from smokehawk_analysis.response.regression import Fit, Regression
from smokehawk_analysis.series import Floats

_MOST_STEPS = 8
_LEAST_LAG_SD_S = 0.25
_MEANS_S = (30.0, 45.0, 70.0, 110.0, 180.0, 300.0, 500.0)
_MEANS_PER_LAG = np.geomspace(1.2, 4.0, 20)
_SYSTEMATIC = 0.25  # fewer independent residuals than this share follow a pattern
# Bins are not independent and no model is exact, so the evidence counts for half.
_TRUST = 0.5
_ODDS_AGAINST_A_RIVAL = 2.0  # as a logarithm
_PLUME_PERIOD_S = 250.0
_MOST_UNFOLLOWED = 0.7  # four real drone flights leave 0.3 to 0.5
_LONG_DELAY_S = 15.0
_CLEARLY_LESS_MISFIT = 0.75


@dataclass(frozen=True)
class Prior:
    """Of one field of a Response. What cannot be negative varies in proportion."""

    usual: float
    sd: float
    limits: tuple[float, float]
    proportional: bool = True

    def scaled(self, value: float) -> float:
        """How many sd from the usual."""
        return (math.log(value / self.usual) if self.proportional else value - self.usual) / self.sd

    def value(self, scaled: float) -> float:
        change = scaled * self.sd
        value = self.usual * math.exp(change) if self.proportional else self.usual + change
        return max(self.limits[0], min(self.limits[1], value))


Priors = Mapping[str, Prior]  # of the fields that are free

_QUICK_TAU_S = (0.2, SLOW_T90_S / T90_PER_TAU - 0.1)
DELAY = Prior(0.0, 1.5, (-120.0, 120.0), proportional=False)
_TAIL = {"tail_share": Prior(0.25, 0.6, (0.01, 0.7)), "tail_tau_s": Prior(90.0, 0.6, (25.0, 400.0))}
_SLOW = {"tau_s": Prior(60.0, 0.8, (10.0, 400.0))}
_MEAN = {"mean_s": Prior(120.0, 1.0, (10.0, 900.0))}
LATE = replace(DELAY, sd=30.0)


def quick_lag(t90_s: float) -> Prior:
    return Prior(t90_s / T90_PER_TAU, 0.5, _QUICK_TAU_S)


@dataclass(frozen=True)
class Found:
    fit: Fit
    response: Response
    surprise: float  # minus the log of how likely such a response was beforehand


def fitted(regression: Regression, start: Response, priors: Priors) -> Found:
    """Gauss-Newton steps from `start`, with the ratios fitted afresh at each."""

    def moved(point: Floats) -> Response:
        values = {name: priors[name].value(x) for name, x in zip(priors, point, strict=True)}
        return replace(start, **values)  # type: ignore[arg-type]

    def place(response: Response) -> Floats:
        return np.array([prior.scaled(getattr(response, name)) for name, prior in priors.items()])

    fit, precision, lag_slopes = regression.fit(start), np.eye(0), np.zeros(0)
    for _ in range(_MOST_STEPS if priors else 0):
        point, trust = place(fit.response), fit.independence / fit.misfit
        nudges = np.where(point > 0, -0.01, 0.01)  # away from any limit
        nudged = [moved(point + nudge) for nudge in np.diag(nudges)]
        lag_slopes = np.array([_apart_s(other, fit.response) for other in nudged]) / nudges
        slopes = regression.changes(fit, nudged) / nudges[:, None]
        shared = slopes @ fit.design.T  # what a change of the ratios could do as well
        own = slopes @ slopes.T - shared @ np.linalg.solve(fit.normal, shared.T)
        precision = trust * own + np.eye(point.size)
        step = np.linalg.solve(precision, trust * slopes @ fit.residuals - point)
        if step @ precision @ step < 0.3:
            break
        for part in (1.0, 0.3):
            trial = regression.fit(moved(point + part * step / max(1.0, np.abs(step).max() / 2)))
            there = place(trial.response)
            if fit.independence * (trial.cost - fit.cost) < (point @ point - there @ there) / 2:
                break
        else:
            break
        fit = trial
    point = place(fit.response)
    variance = float(abs(np.vdot(lag_slopes, np.linalg.solve(precision, lag_slopes)))) / _TRUST
    lag_sd_s = math.sqrt(variance + _LEAST_LAG_SD_S**2)
    response = replace(fit.response, lag_sd_s=lag_sd_s, unexplained=fit.unexplained)
    return Found(fit, response, float(point @ point + np.linalg.slogdet(precision)[1]) / 2)


def rivals(
    regression: Regression, expected: Found, usual_t90_s: float, co2_is_known: bool
) -> Iterator[Found]:
    """The other shapes that could explain the readings. A close, quick fit has few."""
    quick = {"tau_s": quick_lag(usual_t90_s), "delay_s": DELAY}
    start = Response(quick["tau_s"].usual, expected.response.co2_tau_s, 0.0)
    poor = expected.fit.misfit > 1.5 or expected.fit.independence < _SYSTEMATIC
    unsure = expected.response.lag_sd_s > 1.5
    if poor and expected.response.source == "given":
        expected = fitted(regression, start, quick)
        yield expected
    lag_s = expected.response.lag_s
    if poor and lag_s > 0:
        yield fitted(regression, replace(start, tail_share=0.25, tail_tau_s=90.0), quick | _TAIL)
    lengths_s = [*_MEANS_S]
    if lag_s > 18 or ((poor or unsure) and lag_s > 2):
        yield (slow := fitted(regression, replace(start, tau_s=50.0), quick | _SLOW))
        if slow.response.is_slow and slow.fit.independence < _SYSTEMATIC:
            # A long mean fits only within a few per cent of its length, which is near twice this.
            lengths_s += (slow.response.lag_s * _MEANS_PER_LAG).tolist()
    if lag_s > 18 or (poor and lag_s > 2):
        lengths_s += regression.echoes_s()
        fits = (
            regression.fit(replace(start, mean_s=mean_s)) for mean_s in lengths_s if mean_s < 900
        )
        yield fitted(regression, min(fits, key=lambda fit: fit.cost).response, quick | _MEAN)
    if not co2_is_known and lag_s < (12 if poor else 0):
        for limits in (_QUICK_TAU_S, _SLOW["tau_s"].limits):
            priors = {"co2_tau_s": Prior(15.0, 0.9, limits), "delay_s": replace(DELAY, sd=4.0)}
            yield (found := fitted(regression, replace(start, co2_tau_s=15.0), quick | priors))
            if found.response.co2_tau_s < 0.9 * _QUICK_TAU_S[1]:
                break
    if poor and abs(delay_s := regression.likeliest_delay_s()) > 10:
        yield fitted(regression, replace(start, delay_s=delay_s), quick | {"delay_s": LATE})


def chosen(expected: Found, others: list[Found]) -> Response:
    """The likeliest, but an unusual one only if it is clearly best. The rest add to its doubt."""
    every = [expected, *others]
    independence = min(every, key=lambda found: found.fit.cost).fit.independence
    costs = np.array([_TRUST * (independence * one.fit.cost + one.surprise) for one in every])
    costs[1:] += _ODDS_AGAINST_A_RIVAL
    odds = np.exp(costs.min() - costs)
    ranked: list[Found] = [every[index] for index in np.argsort(costs, kind="stable")]
    best: Found = ranked[0]
    quick = next(found for found in ranked if found is expected or _is_usual(found.response))
    if best.fit.misfit > _CLEARLY_LESS_MISFIT * quick.fit.misfit:
        best = quick
    response = best.response
    doubts = [math.hypot(f.response.lag_sd_s, abs(_apart_s(f.response, response))) for f in every]
    lag_sd_s = math.sqrt(np.average(np.square(doubts), weights=odds))
    contradicted = min(found.fit.unfollowed for found in every) > _MOST_UNFOLLOWED
    return replace(response, lag_sd_s=lag_sd_s, contradicted=contradicted)


def _apart_s(response: Response, other: Response) -> complex:
    """The error of timing that would do as much to a plume as taking one response for the other."""
    passed, expected = (one.passed(_PLUME_PERIOD_S) for one in (response, other))
    return (passed - expected) / max(abs(expected), 0.3) * _PLUME_PERIOD_S / math.tau


def _is_usual(response: Response) -> bool:
    return not (response.is_slow or response.mean_s or abs(response.delay_s) > _LONG_DELAY_S)
