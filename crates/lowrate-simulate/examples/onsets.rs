//! Writes three simulated seismograms, of equal strength and different onsets, as CSV: `onsets FOLDER`.

use std::{env, error::Error, fs, path::PathBuf};

use lowrate_simulate::waves::{self, Onset};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(env::args().nth(1).ok_or("usage: onsets FOLDER")?);
    fs::create_dir_all(&folder)?;
    for (name, onset) in [("sharp", Onset::Sharp), ("slow", Onset::Slow), ("in-coda", Onset::InCoda)] {
        fs::write(folder.join(format!("{name}.csv")), waves::csv(&waves::seismogram(onset, 0)))?;
    }
    Ok(())
}
