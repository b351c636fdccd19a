"""The parts of `newton` and of its verdict, on quadratics whose answers dense algebra gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

import qibo_hopf as qh
from qibo_hopf.chart.subspace import Subspace
from qibo_hopf.minimization.verdict import Judge, Verdict
from qibo_hopf.optimizers.model import Couplings, Model, level_shift
from qibo_hopf.optimizers.stochastic import Estimate
from qibo_hopf.optimizers.survey import Survey
from qibo_hopf.optimizers.trail import LENGTH, Trail

CHART = qh.HopfChart(4)


def symmetric(rng, size, coupling):
    entries = rng.normal(size=(size, size)) * coupling / np.sqrt(2 * size)
    return entries + entries.T


class Quadratic:
    """⟨ψ|O|ψ⟩ with exact curvatures, and Gaussian noise on each tangent moment."""

    def __init__(self, rng, coupling=0.2):
        self.rng = rng
        self.matrix = np.diag(np.append(0, np.linspace(1, 4, 15))) + symmetric(rng, 16, coupling)
        levels, states = np.linalg.eigh(self.matrix)
        self.lowest, self.ground = levels[0], states[:, 0]
        self.trail = Trail(CHART)

    def gap(self, state):
        return state @ self.matrix @ state - self.lowest

    def near_the_ground(self, angle):
        state = self.ground + angle * self.rng.normal(size=16) / 4
        return state / np.linalg.norm(state)

    def measure(self, state, error):
        theta = CHART.angles(state)
        tangents = np.array([CHART.tangent(theta, k) for k in range(15)])
        value = state @ self.matrix @ state
        moments = tangents @ self.matrix @ state + error * self.rng.normal(size=15)
        curvatures = np.diag(tangents @ self.matrix @ tangents.T) - value
        self.last = Estimate(theta, value, 2 * moments @ tangents, np.full(15, error), curvatures, np.zeros(15), 10.0)
        self.trail.add(self.last)

    def model(self):
        return Model(self.trail, self.last, Subspace(CHART))


@pytest.mark.parametrize("lowest", [-2.0, 0.0, 0.5])
def test_the_level_shift_is_the_fall_of_the_diagonal_model(lowest, rng):
    for size in 10.0 ** np.arange(-4, 2):
        curvatures, moments = np.append(lowest, rng.uniform(1, 3, 5)), size * rng.normal(size=6)
        matrix = np.diag(np.append(0, curvatures))
        matrix[0, 1:] = matrix[1:, 0] = moments
        fall, low = -np.linalg.eigvalsh(matrix)[0], max(0, -lowest)
        assert 1 - 1e-6 <= (level_shift(curvatures, moments**2) - low) / (fall - low) <= 2


class TestCouplings:
    def test_enough_clear_readings_give_the_whole_matrix(self, rng):
        matrix, vector = np.eye(6) + symmetric(rng, 6, 0.3), rng.normal(size=6)
        displacements = 1e5 * rng.normal(size=(8, 6))
        couplings = Couplings(displacements, displacements @ matrix, np.zeros(6))
        assert_allclose(couplings.solve(vector), np.linalg.solve(matrix, vector), atol=1e-8)
        assert couplings.energy(vector) == pytest.approx(vector @ matrix @ vector)
        assert couplings.softness == pytest.approx(np.maximum(1 / np.linalg.eigvalsh(matrix) - 1, 0).sum())

    def test_a_few_give_the_bfgs_update_of_the_identity(self, rng):
        matrix, vector = np.eye(6) + symmetric(rng, 6, 0.3), rng.normal(size=6)
        s = 1e5 * rng.normal(size=(6, 2))
        y = matrix @ s
        updated = np.eye(6) - s @ np.linalg.solve(s.T @ s, s.T) + y @ np.linalg.solve(s.T @ y, y.T)
        couplings = Couplings(s.T, y.T, np.zeros(6))
        assert_allclose(couplings.solve(vector), np.linalg.solve(updated, vector), atol=1e-8)
        assert couplings.energy(vector) == pytest.approx(vector @ updated @ vector)

    def test_readings_within_their_noise_show_none(self, rng):
        couplings = Couplings(1e-4 * rng.normal(size=(3, 6)), rng.normal(size=(3, 6)), np.zeros(6))
        assert_allclose(couplings.solve(np.ones(6)), 1, atol=1e-3)

    def test_a_saddle_is_left_downhill_and_a_flat_direction_is_damped(self):
        couplings = Couplings(1e6 * np.eye(3), 1e6 * np.diag([-0.5, 0.0, 2.0]), np.full(3, 0.1))
        assert_allclose(couplings.solve(np.ones(3)), [2, 10, 0.5])


def test_exact_readings_in_every_direction_give_the_minimum_and_the_heights(rng):
    quadratic = Quadratic(rng)
    for _ in range(20):
        quadratic.measure(state := quadratic.near_the_ground(1e-3), 1e-12)
    model = quadratic.model()
    for place in (model.step, model.minimum.place):
        assert quadratic.gap(model.state(place)) < 1e-4 * quadratic.gap(state)
    assert model.height(state, quadratic.trail.residuals[-1]) == pytest.approx(quadratic.gap(state), rel=1e-2)
    assert_allclose(model.state(model.place(quadratic.ground)) @ quadratic.ground, np.sign(state @ quadratic.ground))


@pytest.mark.parametrize("nreadings", [1, 8, LENGTH + 8])
def test_the_floor_is_the_mean_gap_that_noise_leaves(nreadings, rng):
    gaps, floors = [], []
    for _ in range(40):
        quadratic = Quadratic(rng)
        for _ in range(nreadings):
            quadratic.measure(quadratic.near_the_ground(1e-4), 1e-3)
        model = quadratic.model()
        gaps.append(quadratic.gap(model.state(model.minimum.place)))
        floors.append(model.minimum.floor)
    assert np.mean(floors) == pytest.approx(np.mean(gaps), rel=0.2)


def test_a_start_at_the_minimum_is_hardly_left(rng):
    plain, drawn = [], []
    for _ in range(30):
        quadratic = Quadratic(rng)
        quadratic.measure(quadratic.ground, 1e-2)
        model = quadratic.model()
        plain.append(quadratic.gap(model.state(model.minimum.place)))
        drawn.append(quadratic.gap(model.state(model.best_guess(quadratic.ground).place)))
    assert np.mean(drawn) < 0.15 * np.mean(plain)


def test_a_survey_finds_the_nearest_level_and_its_height(rng):
    quadratic = Quadratic(rng)
    levels, states = np.linalg.eigh(quadratic.matrix)
    quadratic.matrix -= (levels[1] - levels[0] - 0.05) * np.outer(states[:, 1], states[:, 1])
    survey = Survey(Subspace(CHART))
    survey.begin(quadratic.ground, CHART.angles(quadratic.ground), np.ones(15), rng.normal(size=16))
    while survey.is_under_way:
        quadratic.measure(survey.state(), 1e-4)
        survey.observe(quadratic.last)
    direction, stiffness = survey.softest()
    assert abs(direction @ states[:, 1]) > 0.999 and stiffness == pytest.approx(0.05, abs=2e-3)


class TestJudge:
    def judged(self, quadratic, answer):
        judge = Judge()
        judge.observe(quadratic.model(), np.eye(16)[0], answer)
        return judge

    def test_the_gap_of_an_answer_far_above_the_floor_is_its_height(self, rng):
        quadratic = Quadratic(rng)
        for _ in range(20):
            quadratic.measure(quadratic.near_the_ground(1e-2), 1e-7)
        judge = self.judged(quadratic, answer := quadratic.near_the_ground(3e-2))
        assert judge.gap == pytest.approx(quadratic.gap(answer), rel=0.02)
        assert judge.start_gap == pytest.approx(quadratic.gap(np.eye(16)[0]), rel=0.1)
        assert judge.verdict(fall=1.0) is Verdict.DESCENDING

    @pytest.mark.parametrize(("error", "verdict"), [(1e-3, Verdict.SETTLED), (0.2, Verdict.NOISE)])
    def test_noise_alone_is_no_descent(self, error, verdict, rng):
        for _ in range(20):
            quadratic = Quadratic(rng)
            quadratic.measure(quadratic.ground, error)
            model = quadratic.model()
            judge = self.judged(quadratic, model.state(model.best_guess(np.eye(16)[0]).place))
            assert judge.verdict(fall=quadratic.gap(np.eye(16)[0])) is verdict
            assert chi2.sf(judge.margin * model.freedom, model.freedom) < 0.004

    def test_the_rate_is_that_of_a_geometric_descent(self):
        judge = Judge()
        judge.falls = 0.4 ** np.arange(5)
        assert judge.rate == pytest.approx(0.4)
