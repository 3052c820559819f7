//! `--scale`.

use std::str::FromStr;

use lowrate_figures::stack::Scale;
use lowrate_query::matches;

use crate::exit::usage;

/// A scale, for all channels or for those that a name or glob matches.
#[derive(Clone)]
pub(super) struct Fixed {
    channels: Option<String>,
    scale: Scale,
}

impl FromStr for Fixed {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (channels, scale) =
            text.rsplit_once('=').map_or((None, text), |(name, scale)| (Some(name.into()), scale));
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let is_height = |height: f64| height > 0.0 && height.is_normal();
        let scale = match scale.split_once(':') {
            Some((low, high)) => number(low)
                .zip(number(high))
                .filter(|(low, high)| is_height(high - low))
                .map(|(low, high)| Scale::Between(low, high)),
            None => number(scale).filter(|height| is_height(*height)).map(Scale::Height),
        };
        let scale = scale.ok_or(
            "write a height greater than 0, as in 'IWT.TILT.*=0.5', or rising limits, as in IWT.BARO=990:1030",
        )?;
        Ok(Self { channels, scale })
    }
}

/// The scale of each panel, which is given by its names. The last that matches holds.
pub(super) fn of_panels(fixed: &[Fixed], panels: &[Vec<&str>]) -> anyhow::Result<Vec<Scale>> {
    let (mut scales, all) = (vec![Scale::Automatic; panels.len()], panels.concat());
    for Fixed { channels, scale } in fixed {
        let matched = matches(channels.as_deref().unwrap_or("*"), &all);
        let matched = matched.map_err(|error| usage(format_args!("--scale: in this figure {error}")))?;
        for (own, _) in
            scales.iter_mut().zip(panels).filter(|(_, names)| names.iter().any(|name| matched.contains(name)))
        {
            *own = *scale;
        }
    }
    Ok(scales)
}

/// The one number that scales a vector or a tensor.
pub(super) fn single(fixed: &[Fixed]) -> anyhow::Result<Option<f64>> {
    match fixed {
        [] => Ok(None),
        [Fixed { channels: None, scale: Scale::Height(height) }] => Ok(Some(*height)),
        _ => Err(usage("for this figure, give --scale once, as a single number")),
    }
}
