"""A camera's exposure, and the luminance that it records as a middle grey (ISO 2720)."""

from dataclasses import dataclass

GREY = 0.18
"""The linear value of that grey, where a white card is 1."""
METER_CONSTANT = 12.5


@dataclass(frozen=True)
class Exposure:
    iso: float
    shutter: float
    """In seconds."""
    f: float
    nd: float = 0.0
    """The stops that a neutral filter takes."""

    @property
    def grey_luminance(self) -> float:
        """In cd/m²."""
        return METER_CONSTANT * self.f**2 * 2**self.nd / (self.shutter * self.iso)

    @property
    def meaning(self) -> str:
        return f"at {self}, 18 % grey is {self.grey_luminance:.4g} cd/m²"

    def is_like(self, other: "Exposure") -> bool:
        """Whether the two are within the rounding of a camera's marked values."""
        return abs(self.grey_luminance / other.grey_luminance - 1) < 0.07

    def __str__(self) -> str:
        time = f"1/{1 / self.shutter:.4g}" if self.shutter < 0.3 else f"{self.shutter:.4g}"
        return f"ISO {self.iso:g}, {time} s, f/{self.f:.3g}" + f", ND of {self.nd:g} stops" * bool(self.nd)
