"""Fit any model of the family, by Fisher scoring under its constraints."""

from dataclasses import dataclass, replace

import numpy as np

from dodson._arrays import Floats
from dodson.errors import DodsonError
from dodson.mortality.family.cells import Cells
from dodson.mortality.family.models import MODELS, Model
from dodson.mortality.family.parameters import Parameters, first_guess
from dodson.mortality.family.scoring import Quadratic, Term

_ROUNDS = 300
_HALVINGS = 30
# A step that moves no cell's η by this much is the last. It leaves an error of about its square.
_SETTLED = 1e-6
_EXACT = 1e-12
# After a step as short as this, the top is near.
_NEAR = 0.02
# No step moves a cell's η by more than this, which keeps sparse data from overflowing.
_LONGEST_STEP = 2.0
# Rounding in a sum of deviances, as a share of the deaths.
_ROUNDING = 1e-13


class NoFit(DodsonError):
    """The data do not settle the model's parameters."""


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    cells: Cells
    parameters: Parameters

    @property
    def predictor(self) -> Floats:
        """η in each cell."""
        return self.parameters.predictor(self.cells)

    @property
    def mean(self) -> Floats:
        return self.cells.likelihood.moments(self.predictor)[0]

    @property
    def free_parameters(self) -> int:
        terms = _terms(self.model, self.cells, self.parameters)
        return sum(term.size - len(term.sums) for term in terms)

    @property
    def log_likelihood(self) -> float:
        """NaN for a fit to rates alone, as are the deviance, AIC and BIC."""
        return self.cells.likelihood.log_likelihood(self.mean) if self.cells.are_counts else np.nan

    @property
    def deviance(self) -> float:
        return float(self.cells.likelihood.deviances(self.mean).sum()) if self.cells.are_counts else np.nan

    @property
    def aic(self) -> float:
        return 2 * self.free_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return self.free_parameters * float(np.log(len(self.cells))) - 2 * self.log_likelihood


def fit(model: Model, cells: Cells, start: Parameters | None = None) -> Fit:
    """Raises NoFit rather than return parameters that are still moving."""
    current, likelihood = start or _start(model, cells), cells.likelihood
    mean, variance = likelihood.moments(current.predictor(cells))
    deviance, rounding = likelihood.deviances(mean).sum(), _ROUNDING * np.abs(likelihood.observed).sum()
    longest = np.inf
    for _ in range(_ROUNDS):
        terms, residual = _terms(model, cells, current), likelihood.observed - mean
        # An exact fit, as of rates that never change, may leave b unsettled.
        if (np.abs(residual) <= _EXACT * variance).all():
            return Fit(model, cells, _normalised(model, current))
        # Scoring leaves out the curvature of b·k, and so creeps. Near the top, the whole curvature is safe.
        quadratic = None
        if model.fits_age_factor and longest < _NEAR:
            quadratic = Quadratic.of(terms, variance, residual)
        quadratic = quadratic or Quadratic.of(terms, variance)
        if quadratic is None:
            break
        step = quadratic.top(residual)
        longest = np.abs(quadratic.change(step)).max()
        if longest < _SETTLED:
            return Fit(model, cells, _normalised(model, _stepped(model, current, step)))
        # A step in both b and k also moves η by their product. Bending the step makes up for that.
        product = step[0][cells.age] * step[1][cells.year] if model.fits_age_factor else None
        bend = [0 * each for each in step] if product is None else quadratic.top(-variance * product)
        for share in min(1.0, _LONGEST_STEP / longest) / 2 ** np.arange(_HALVINGS):
            bent = [share * one + share**2 * other for one, other in zip(step, bend, strict=True)]
            trial = _stepped(model, current, bent)
            with np.errstate(all="ignore"):  # A step that overflows is halved like any other.
                mean, variance = likelihood.moments(trial.predictor(cells))
                reached = likelihood.deviances(mean).sum()
            if reached <= deviance + rounding:
                break
        else:
            break
        current, deviance = trial, reached
    raise NoFit


def _start(model: Model, cells: Cells) -> Parameters:
    """Renshaw-Haberman starts from the fit of Lee-Carter, with γ = 0."""
    if not model.can_trade_trend:
        return first_guess(model, cells)
    without_cohorts = fit(MODELS["lee-carter"], replace(cells, births=cells.births[:0]))
    return without_cohorts.parameters._replace(gamma=np.zeros(len(cells.births)))


def _rows(model: Model, parameters: Parameters) -> list[Floats]:
    """Views of what is fitted: any b first, then each k, any a, and any γ."""
    a, b, k, gamma = parameters
    rows = [b[0]] if model.fits_age_factor else []
    rows += [*k, a] if model.has_level else [*k]
    return [*rows, gamma] if model.has_cohorts else rows


def _terms(model: Model, cells: Cells, parameters: Parameters) -> list[Term]:
    """In the order of `_rows`."""
    a, b, k, _ = parameters
    terms = []
    if model.fits_age_factor:
        # Holding b's length, not its sum, keeps the step sound where b sums to nearly zero.
        terms.append(Term(cells.age, k[0][cells.year], b[:1]))
    k_sums = np.ones((int(model.has_level), k.shape[1]))
    terms += [Term(cells.year, factor[cells.age], k_sums) for factor in b]
    if model.has_level:
        terms.append(Term(cells.age, 1.0, np.ones((0, len(a)))))
    if model.has_cohorts:
        births = cells.births - (cells.births[0] + cells.births[-1]) / 2
        terms.append(Term(cells.cohort, 1.0, np.vander(births, model.cohort_sums, increasing=True).T))
    return terms


def _stepped(model: Model, parameters: Parameters, steps: list[Floats]) -> Parameters:
    moved = Parameters(*(each.copy() for each in parameters))
    for row, step in zip(_rows(model, moved), steps, strict=True):
        row += step
    return moved


def _normalised(model: Model, parameters: Parameters) -> Parameters:
    scale = parameters.b.sum() if model.fits_age_factor else 1.0
    return parameters._replace(b=parameters.b / scale, k=parameters.k * scale)
