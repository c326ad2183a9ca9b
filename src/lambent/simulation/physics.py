"""Simulates Lamb waves in a notched laminate, as a few rays that damage dims and slows.

x runs across the coupon and y along the load, in mm. The notch is at the edge of sensors 6 and 7.

Tone bursts travel along the direct path, two edge reflections and an end echo, with no dispersion
within a burst. Matrix cracks soften the matrix, and so slow and dim all paths, more at high
frequency and under load. The delamination is a half ellipse that grows from the notch. It dims and
delays the rays that cross it, and its tip scatters.

The constants follow what is known of NASA's recordings. Those of `Material` are fitted by least
squares to real coupons' energies and RMS ratios, and no model's score has a part in that.
"""

from dataclasses import dataclass, replace

import numpy as np

from lambent.laminate.stiffness import Ply, abd

WIDTH_MM, LENGTH_MM = 152.4, 254.0
DURATION_US = 2000 / 12
PLY = Ply(
    e1_gpa=137.5,
    e2_gpa=8.4,
    g12_gpa=6.2,
    nu12=0.309,
    thickness_mm=0.132,
    g23_gpa=3.092,
    density_kg_m3=1570,
)
_HALF_STACKS = {1: [0, 0, 90, 90, 90, 90], 2: [0, 90, 90, 45, -45, 90], 3: [90, 90, 45, -45] * 2}
_DENSITY_KG_M3 = 1570.0
_SHEAR_SPEED_MM_US = 1.45
_BURST_PERIODS = 5
_DELAMINATED_LOSS = 0.25

KHZ, ACTUATOR, SENSOR = (
    grid.ravel()
    for grid in np.meshgrid(range(150, 451, 50), range(1, 7), range(7, 13), indexing="ij")
)
_X0, _X1 = (WIDTH_MM / 2 + 20.0 * (place - 3.5) for place in (ACTUATOR, 13 - SENSOR))
_Y0, _Y1 = LENGTH_MM / 2 - 80.0, LENGTH_MM / 2 + 80.0
_FREQUENCY = KHZ / 450


@dataclass(frozen=True)
class Material:
    """The constants of how cracks grow and dim the waves.

    `benchmarks/simulator.py --fit` gives these values.
    """

    first_cracks: float = 0.11
    crack_onset: float = 0.22
    crack_power: float = 0.37
    dimming_per_mm: float = 0.0098
    frequency_power: float = 0.25
    opening_per_kip: float = 0.05
    thin_ply_share: float = 0.032


MATERIAL = Material()


@dataclass(frozen=True)
class Coupon:
    """The properties of one simulated coupon. Its first cracks form at `cracked_at` cycles."""

    material: Material
    layup: int
    life: int
    stiffness: float
    cracked_at: int
    crack_onset: float
    crack_strength: float
    reach_mm: float
    growth: float
    aspect: float
    coupling: np.ndarray
    crosstalk: np.ndarray
    echoes: np.ndarray
    loose_sensor: int

    @classmethod
    def draw(cls, material: Material, layup: int, life: int, rng: np.random.Generator) -> "Coupon":
        """Return a coupon of this layup and life, with its other properties drawn at random."""
        bond = rng.lognormal(0, 0.2, 13)
        # Thick blocks of 90° plies crack most. No figure is known for layup 3, which lies between.
        cracking = material.thin_ply_share ** {1: 0.0, 2: 1.0, 3: 0.5}[layup]
        return cls(
            material,
            layup,
            life,
            stiffness=rng.normal(1, 0.03),
            cracked_at=int(rng.integers(1, 3)),
            crack_onset=material.crack_onset * rng.lognormal(0, 0.5),
            crack_strength=cracking * rng.lognormal(0, 0.2),
            reach_mm=rng.lognormal(np.log(85), 0.15),
            growth=rng.lognormal(np.log(0.45), 0.2),
            aspect=rng.lognormal(np.log(0.55), 0.15),
            coupling=bond[ACTUATOR] * bond[SENSOR],
            crosstalk=rng.lognormal(np.log(0.15), 0.9, 36)[np.arange(252) % 36] * (150 / KHZ) ** 2,
            echoes=rng.normal(1, 0.25, (3, 36))[:, np.arange(252) % 36],
            loose_sensor=int(rng.integers(7, 13)),
        )

    def cracks(self, cycles: float) -> float:
        """Return the extent of the matrix cracks, from 0 to 1.

        Some form at the first loading, and more come ever more slowly.
        """
        if cycles < self.cracked_at:
            return 0.0
        grown = (cycles / self.life / self.crack_onset) ** self.material.crack_power
        return float(1 - (1 - self.material.first_cracks) * np.exp(-grown))

    def cracked_abd(self, cycles: float) -> np.ndarray:
        """Return the cracked laminate's A, B and D matrices.

        The first cracks take most of the matrix's stiffness, and later ones ever less.
        """
        kept = 1 - min(self.crack_strength, 0.95) * np.sqrt(self.cracks(cycles))
        ply = replace(PLY, e2_gpa=PLY.e2_gpa * kept, g12_gpa=PLY.g12_gpa * kept)
        return self.stiffness * abd(ply, _HALF_STACKS[self.layup] + _HALF_STACKS[self.layup][::-1])

    def stiffness_loss(self, cycles: float) -> float:
        """Return the share of the stiffness along the load that the damage has taken.

        Both the cracks and the delamination count.
        """
        delaminated = self.delamination_mm(cycles / self.life)[0] / WIDTH_MM
        kept = self.cracked_abd(cycles)[0, 0, 0] / self.cracked_abd(0)[0, 0, 0]
        return float(1 - kept * (1 - _DELAMINATED_LOSS * delaminated**2))

    def delamination_mm(self, damage: float) -> tuple[float, float]:
        """Return the delamination's half-axes, across and along, at this share of life.

        It is a half ellipse centred on the notch.
        """
        across = self.reach_mm * damage**self.growth * (1 + 0.15 * damage**8)
        return across, across * self.aspect


@dataclass(frozen=True)
class Environment:
    """The circumstances that differ from one recording to the next at the same damage.

    `speed` is a factor on the waves' speed, and `grip` one on each channel's amplitude.
    """

    load_kips: float
    clamped: bool
    speed: float
    grip: np.ndarray


def _speeds_mm_us(
    layup: int, stiffness: np.ndarray, angle: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the speeds of S0 and A0, from the matrices A and D, at an angle to the load."""
    a, _, d = stiffness
    direction = np.array([np.cos(angle) ** 2, np.sin(angle) ** 2, np.sin(2 * angle)])
    mass = _DENSITY_KG_M3 * 2 * len(_HALF_STACKS[layup]) * PLY.thickness_mm * 1e-3
    extension, bending = (np.einsum("ic,ij,jc->c", direction, m, direction) for m in (a, d))
    flexural = 1e-3 * (bending / mass) ** 0.25 * np.sqrt(2e3 * np.pi * KHZ)
    return 1e-3 * np.sqrt(extension / mass), (flexural**-2 + _SHEAR_SPEED_MM_US**-2) ** -0.5


def _crossed_mm(x1: np.ndarray, length: np.ndarray, axes: tuple[float, float]) -> np.ndarray:
    """Return how far a ray runs through the delamination.

    An `x1` outside the coupon stands for a reflection.
    """
    along = np.linspace(0, 1, 96)[:, None]
    x = WIDTH_MM - np.abs(WIDTH_MM - np.abs(_X0 + along * (x1 - _X0)))
    y = _Y0 + along * (_Y1 - _Y0) - LENGTH_MM / 2
    radius = np.hypot((x - WIDTH_MM) / (axes[0] + 1e-9), y / (axes[1] + 1e-9))
    return np.clip((1.1 - radius) / 0.2, 0, 1).mean(axis=0) * length


def tone_burst(time_us: np.ndarray) -> np.ndarray:
    """Return a burst of five periods under a Hann window, with a row for each channel."""
    periods = (time_us * KHZ[:, None] * 1e-3).astype(np.float32)
    window = np.sin(np.float32(np.pi / _BURST_PERIODS) * np.clip(periods, 0, _BURST_PERIODS)) ** 2
    return window * np.sin(np.float32(2 * np.pi) * periods)


def received_waves(
    coupon: Coupon, cycles: float, environment: Environment, time_us: np.ndarray
) -> np.ndarray:
    """Return the noise-free waves of all 252 channels, about 1 at their undamaged peak."""
    material, stiffness = coupon.material, coupon.cracked_abd(cycles)
    cracks = coupon.crack_strength * coupon.cracks(cycles)
    axes = coupon.delamination_mm(cycles / coupon.life)
    opened = 1 + material.opening_per_kip * environment.load_kips
    dimming_per_mm = (
        material.dimming_per_mm * cracks * opened * _FREQUENCY**material.frequency_power
    )
    speed = environment.speed * (1 + 0.0008 * environment.load_kips * (1 - 3 * cracks))
    waves = np.zeros((252, len(time_us)), np.float32)
    rays = (
        (_X1, 1.0),
        (-_X1, 0.45 * coupon.echoes[0]),
        (2 * WIDTH_MM - _X1, 0.45 * coupon.echoes[1]),
    )
    for number, (x1, strength) in enumerate(rays):
        length = np.hypot(x1 - _X0, _Y1 - _Y0)
        angle = np.arctan2(x1 - _X0, _Y1 - _Y0)
        s0, a0 = (speed * c for c in _speeds_mm_us(coupon.layup, stiffness, angle))
        crossed = _crossed_mm(x1, length, axes)
        loss = np.exp(-dimming_per_mm * length - 0.018 * crossed * _FREQUENCY * opened**0.5)
        amplitude = strength * loss * np.sqrt(160 / length)
        packets = [(amplitude, (length + 0.06 * crossed) / s0)]
        if number == 0:
            flexural = 0.9 * amplitude * loss * (150 / KHZ) ** 1.5
            end_echo = 0.35 * amplitude * coupon.echoes[2] * (0.5 if environment.clamped else 1.0)
            packets += [
                (flexural, (length + 0.2 * crossed) / a0),
                (end_echo, (length + 2 * _Y0) / s0),
            ]
            # The delamination's tip turns part of the fast wave into the slow one.
            tip = WIDTH_MM - axes[0]
            inward, outward = np.hypot(tip - _X0, 80.0), np.hypot(tip - _X1, 80.0)
            packets.append((0.15 * axes[1] / 45 * np.sqrt(loss), inward / s0 + outward / a0))
        for size, arrival_us in packets:
            waves += size[:, None].astype(np.float32) * tone_burst(time_us - arrival_us[:, None])
    return waves * (coupon.coupling * environment.grip)[:, None].astype(np.float32)
