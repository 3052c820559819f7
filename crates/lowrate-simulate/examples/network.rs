//! Writes a simulated network: `network DIR STATIONS DAYS [FROM_DAY]`.
//!
//! Its record ends with 2024-01-31. With `FROM_DAY`, counted from zero, the earlier days' files are left out.

use std::{env, error::Error, path::Path};

use lowrate_simulate::Network;

/// 2024-02-01.
const END: i64 = 19_754;

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = env::args().skip(1).collect();
    let [folder, stations, days, rest @ ..] = &args[..] else {
        return Err("usage: network DIR STATIONS DAYS [FROM_DAY]".into());
    };
    let first = END - days.parse::<i64>()?;
    let skipped = rest.first().map_or(Ok(0), |day| day.parse())?;
    Ok(Network::new(stations.parse()?, first..END, 1).write(Path::new(folder), first + skipped..END)?)
}
