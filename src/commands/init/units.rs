//! Units that files write in several spellings and sizes.

use lowrate_config::encoding::folded;

/// Each spelling in lower case, what it measures, and its size.
#[rustfmt::skip]
const UNITS: &[(&str, &str, f64)] = &[
    ("m", "length", 1.0), ("cm", "length", 1e-2), ("mm", "length", 1e-3), ("nm", "length", 1e-9),
    ("ft", "length", 0.3048), ("in", "length", 0.0254),
    ("pa", "pressure", 1.0), ("hpa", "pressure", 1e2), ("mbar", "pressure", 1e2), ("mb", "pressure", 1e2),
    ("kpa", "pressure", 1e3), ("bar", "pressure", 1e5), ("psi", "pressure", 6894.757),
    ("rad", "tilt", 1.0), ("radian", "tilt", 1.0), ("radians", "tilt", 1.0), ("μrad", "tilt", 1e-6),
    ("urad", "tilt", 1e-6), ("microradian", "tilt", 1e-6), ("microradians", "tilt", 1e-6), ("nrad", "tilt", 1e-9),
    ("m/m", "strain", 1.0), ("strain", "strain", 1.0), ("microstrain", "strain", 1e-6), ("nanostrain", "strain", 1e-9),
    ("m/s", "speed", 1.0), ("nm/s", "speed", 1e-9),
    ("m/s**2", "acceleration", 1.0), ("m/s2", "acceleration", 1.0), ("m/s/s", "acceleration", 1.0),
    ("nm/s**2", "acceleration", 1e-9), ("nm/s2", "acceleration", 1e-9),
    ("t", "magnetic field", 1.0), ("nt", "magnetic field", 1e-9),
    ("v", "voltage", 1.0), ("mv", "voltage", 1e-3),
    ("°c", "celsius", 1.0), ("degc", "celsius", 1.0), ("deg c", "celsius", 1.0), ("deg_c", "celsius", 1.0),
    ("celsius", "celsius", 1.0), ("°f", "fahrenheit", 1.0), ("degf", "fahrenheit", 1.0), ("deg f", "fahrenheit", 1.0),
];

struct Unit {
    quantity: &'static str,
    size: f64,
}

fn known(unit: &str) -> Option<Unit> {
    let unit = folded(unit);
    UNITS.iter().find(|(spelling, ..)| *spelling == unit).map(|&(_, quantity, size)| Unit { quantity, size })
}

/// What a value in the unit `from` is multiplied by to be in the unit `to`, if that is known.
pub(super) fn factor(from: &str, to: &str) -> Option<f64> {
    if folded(from) == folded(to) {
        return Some(1.0);
    }
    let (from, to) = (known(from)?, known(to)?);
    (from.quantity == to.quantity).then_some(from.size / to.size)
}

/// Whether two units are surely not two spellings of one.
pub(super) fn differ(a: &str, b: &str) -> bool {
    a != b && known(a).is_some() && known(b).is_some() && factor(a, b) != Some(1.0)
}

/// The kind of channel whose own unit this is, and that the unit leaves no doubt about.
pub(super) fn kind(unit: &str) -> Option<&'static str> {
    let kinds = [("pressure", "hPa"), ("temperature", "°C"), ("tilt", "µrad")];
    kinds.into_iter().find(|(_, own)| factor(unit, own) == Some(1.0)).map(|(kind, _)| kind)
}
