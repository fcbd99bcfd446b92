"""What each colour means, in every picture.

Planned work has a hue from the set that Okabe and Ito chose for colour-blind readers. States have
none of those: they are shades of one violet, darker as they get worse.
"""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_hex, to_rgb

INK = "#222222"
FAINT_INK = "#666666"

INSPECTION = "#0072b2"
REVISION = "#e69f00"
TREATMENT = "#009e73"
BLIND_REVISION = "#56b4e9"
FAILURE = "#8f2d00"
NOTHING = "#d4d4d4"
LIMIT = "#d55e00"  # a target or a bound

CAUSES = {
    "running": NOTHING,
    "inspection": INSPECTION,
    "revision": REVISION,
    "repair": FAILURE,
    "treatment": TREATMENT,
}

FOUND = "#8565b8"  # any state, in a legend
_WEAR = LinearSegmentedColormap.from_list("wear", ["#cfc3e8", FOUND, "#2a0e57"])


def of_states(working: int) -> list[str]:
    """Best first, and then one for the failure."""
    return [*(to_hex(_WEAR(share)) for share in np.linspace(0, 1, working)), FAILURE]


def tint(colour: str, strength: float) -> tuple[float, ...]:
    """Mixed with white, so that text on it can be read."""
    return tuple(1 - strength * (1 - part) for part in to_rgb(colour))
