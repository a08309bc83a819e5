"""What a person does from second to second, and what a scorer makes of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Stage
from sleepnet.data.simulate.varied.chance import Array, Random, lag, log_uniform, wander

W, N1, NREM, REM = range(4)
_STAGE_OF_STATE = np.array([Stage.W, Stage.N1, Stage.N2, Stage.REM], np.int8)


@dataclass(frozen=True)
class Course:
    """Each is (seconds,).

    state: W, N1, NREM or REM; an arousal is a few seconds of W.
    depth: of NREM. 0 is the lightest N2, 1 the usual border of N3, 2 very deep sleep.
    activity: in wake, from 0 for resting with closed eyes to 1 for being up and about.
    """

    state: NDArray[np.int64]
    depth: Array
    activity: Array

    def at(self, seconds: NDArray[np.int64]) -> "Course":
        return Course(self.state[seconds], self.depth[seconds], self.activity[seconds])


class _Bouts:
    """A course as it is written, bout by bout."""

    def __init__(self, rng: Random, age: float) -> None:
        self.rng, self.seconds, self.depth = rng, 0, 0.0
        self.parts: list[tuple[int, Array, float]] = []
        apnoea, insomnia = rng.random() < 0.15 + 0.2 * age, rng.random() < 0.25
        self.unbroken = log_uniform(rng, 50, 300) if apnoea else log_uniform(rng, 200, 1000)
        self.waking = rng.uniform(0.1, 0.4) + 0.15 * insomnia
        self.awake = log_uniform(rng, 25, 60) * (2.5 if insomnia else 1)
        self.drowsy = log_uniform(rng, 35, 130)
        self.deepening = log_uniform(rng, 200, 750)

    def add(self, state: int, seconds: float, towards: float = 0.0, activity: float = 0.0) -> None:
        count = max(round(seconds), 2)
        # Sleep deepens over many minutes, and lightens much faster.
        pace = 30 if state != NREM else self.deepening if towards > self.depth else 100
        depth = towards + (self.depth - towards) * np.exp(-np.arange(1, count + 1) / pace)
        self.parts.append((state, depth, activity))
        self.seconds, self.depth = self.seconds + count, depth[-1]

    def around(self, seconds: float, spread: float = 0.7) -> float:
        return seconds * self.rng.lognormal(0, spread)

    def be_awake(self, seconds: float, activity: float) -> None:
        end = self.seconds + seconds
        while self.seconds < end:
            level = float(np.clip(self.rng.normal(activity, 0.3), 0, 1))
            self.add(W, min(self.around(200), end - self.seconds), activity=level)

    def fall_asleep(self, slowly: bool) -> None:
        for _ in range(self.rng.poisson(1.5 if slowly else 0.3)):
            self.add(N1, self.around(30))
            self.add(W, self.around(30, 0.9))
        self.add(N1, self.around(self.drowsy * (1.8 if slowly else 0.8)))

    def disturb(self) -> None:
        """An arousal, an awakening, or a drift into N1."""
        draw = self.rng.random()
        if draw < self.waking / (1 + self.depth):
            seconds = min(self.around(self.awake, 1.3), 5400) + 12
            stirring = min(seconds, self.around(20))
            self.add(W, stirring, activity=self.rng.uniform(0.4, 1))
            self.be_awake(seconds - stirring, 0.3 if seconds > 300 else 0.1)
            self.fall_asleep(slowly=seconds > 240)
        elif draw < 0.95:
            self.add(W, self.rng.uniform(3, 14), activity=self.rng.uniform(0.2, 1))
            if self.rng.random() < 0.35 / (1 + 2 * self.depth):
                self.add(N1, self.around(0.5 * self.drowsy))
        elif self.depth < 0.5:
            self.add(N1, self.around(0.5 * self.drowsy))

    def nrem(self, seconds: float, depth: float) -> None:
        while seconds > 0:
            steady = self.around(self.unbroken * (0.6 + 2 * self.depth**2), 0.9) + 20
            self.add(NREM, min(steady, seconds), depth * self.rng.uniform(0.8, 1.15))
            seconds -= steady
            if seconds > 0:
                self.disturb()

    def rem(self, seconds: float) -> None:
        while seconds > 0:
            steady = self.around(3 * self.unbroken**0.9, 0.8) + 40
            self.add(REM, min(steady, seconds))
            seconds -= steady
            draw = self.rng.random()
            if draw < 0.25:
                self.add(NREM, self.around(60))
            elif draw < 0.6:
                self.add(W, self.rng.uniform(3, 12), activity=self.rng.random())
            else:
                self.add(W, self.around(18), activity=self.rng.random())
                self.add(N1, self.around(40))

    def course(self, seconds: int) -> Course:
        states, depths, activities = zip(*self.parts, strict=True)
        counts = [len(depth) for depth in depths]
        whole = Course(
            np.repeat(states, counts), np.concatenate(depths), np.repeat(activities, counts)
        )
        return whole.at(np.arange(seconds))


def draw_course(rng: Random, age: float, before: float, sleep: float, after: float) -> Course:
    """Seconds of wake, of sleep with its awakenings, and of wake again. age: 0 to 1."""
    bouts = _Bouts(rng, age)
    resting = min(before, bouts.around(500))
    bouts.be_awake(before - resting, rng.uniform(0.3, 0.9))
    bouts.be_awake(resting, 0.15)
    depth = max(rng.normal(2.2 - 0.8 * age, 0.35), 0.5)
    cycle = 0
    while bouts.seconds < before + sleep:
        if cycle == 0:
            bouts.fall_asleep(slowly=True)
        if cycle or rng.random() > 0.02:  # narcolepsy begins sleep with REM
            length = bouts.around(4000, 0.25)
            descent = length * rng.uniform(0.55, 0.95)
            bouts.nrem(descent, depth * rng.lognormal(0, 0.15))
            if rng.random() < 0.6:
                bouts.add(W, bouts.around(10), activity=1)
            bouts.nrem(length - descent, rng.uniform(0, 0.5))
            bouts.add(NREM, bouts.around(120))
        if rng.random() > (0.1 if cycle else 0.3):
            bouts.rem(bouts.around(700 + 300 * min(cycle, 3), 0.45))
        if rng.random() < 0.5:
            bouts.disturb()
        cycle, depth = cycle + 1, 0.35 + (depth - 0.35) * rng.uniform(0.5, 0.95)
    night = bouts.course(round(before + sleep))
    morning = _Bouts(rng, age)
    morning.be_awake(after + 2, rng.uniform(0.3, 0.9))
    rest = morning.course(round(after))
    return Course(*map(np.concatenate, zip(vars(night).values(), vars(rest).values(), strict=True)))


def score(
    rng: Random, course: Course, epoch_seconds: float, slow_waves: Array | None = None
) -> NDArray[np.int8]:
    """(epochs,) stages by a scorer with habits and lapses.

    slow_waves: (seconds,) how deep sleep looks in the EEG; by default as deep as it is.
    """
    n_epochs = int(len(course.state) / epoch_seconds + 1e-9)
    epoch = (np.arange(len(course.state)) / epoch_seconds).astype(np.int64)

    def mean(values: Array) -> Array:
        return np.bincount(epoch, values)[:n_epochs] / epoch_seconds

    states = np.eye(4)[course.state]
    # By the rules an arousal ends N2 and REM until their signs return. Scorers differ in zeal.
    shaken = (
        lag(states[:, W], log_uniform(rng, 10, 30)) * rng.uniform(0, 6) / (1 + 2 * course.depth)
    )
    moved = shaken.clip(max=1)[:, None] * states * [0, 0, 1, 1]
    states += np.outer(moved.sum(axis=1), [0, 1, 0, 0]) - moved
    votes = np.column_stack([mean(share) for share in states.T])
    votes += rng.normal(0, [0.1, 0.12, 0.1, 0.1]) + rng.normal(0, 0.1, votes.shape)
    stages = _STAGE_OF_STATE[votes.argmax(axis=1)]
    # Scorers are slow to change their mind about N3, and each has a border of their own.
    habit, slow = rng.uniform(0.02, 0.2), mean(course.depth if slow_waves is None else slow_waves)
    slow = np.convolve(np.pad(slow, 1, "edge"), [habit, 1 - 2 * habit, habit], "valid")
    border = rng.normal(1.0, 0.15) + wander(rng, n_epochs, (1, 0.06), (20, 0.05))
    stages[(stages == Stage.N2) & (slow > border)] = Stage.N3
    return stages
