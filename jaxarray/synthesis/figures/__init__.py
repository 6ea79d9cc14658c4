"""Every figure that a goal can name."""

from jaxarray.synthesis.figures import feeds, gains, levels, sidelobes
from jaxarray.synthesis.figures.base import Figure

FIGURES: dict[str, type[Figure]] = {
    "sidelobe_level": sidelobes.SidelobeLevel,
    "fnbw": sidelobes.FirstNullWidth,
    "hpbw": sidelobes.HalfPowerWidth,
    "level": levels.Level,
    "ripple": levels.Ripple,
    "mask": levels.Mask,
    "cross_polarization": levels.CrossPolarization,
    "directivity": gains.Directivity,
    "gain": gains.Gain,
    "realized_gain": gains.RealizedGain,
    "sinr": gains.Sinr,
    "weighted_gain": gains.WeightedGain,
    "active_reflection": feeds.ActiveReflection,
    "vswr": feeds.Vswr,
    "active_resistance": feeds.ActiveResistance,
    "amplitude_range": feeds.AmplitudeRange,
    "taper_efficiency": feeds.TaperEfficiency,
    "active_count": feeds.ActiveCount,
    "custom": feeds.Custom,
}
