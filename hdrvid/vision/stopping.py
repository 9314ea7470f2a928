"""The road that a driver needs to stop in. Lengths are in metres and times in seconds."""

import math
from dataclasses import dataclass

GRAVITY = 9.81
KMH = 1 / 3.6
"""Metres a second."""


@dataclass(frozen=True)
class Stopping:
    """AASHTO's stopping sight distance."""

    reaction: float
    braking: float
    """In m/s²."""
    grade: float
    """In per cent, and positive uphill."""

    @property
    def deceleration(self) -> float:
        return self.braking + GRAVITY * self.grade / 100

    def distance(self, kmh: float) -> float:
        speed = kmh * KMH
        return speed * self.reaction + speed**2 / (2 * self.deceleration)

    def safe_speed(self, distance: float) -> float:
        """The km/h from which one stops in this distance."""
        slowing = self.deceleration * self.reaction
        return (math.sqrt(slowing**2 + 2 * self.deceleration * distance) - slowing) / KMH
