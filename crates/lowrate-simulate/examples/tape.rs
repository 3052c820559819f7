//! Writes a simulated tape image: `tape FILE` for the sample, or `tape FILE EVENTS` for events of a minute each.

use std::{env, error::Error, fs};

use lowrate_simulate::tape;

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = env::args().skip(1);
    let path = args.next().ok_or("usage: tape FILE [EVENTS]")?;
    let image = match args.next() {
        Some(count) => tape::image(&tape::events(count.parse()?, 60)),
        None => tape::sample(),
    };
    Ok(fs::write(path, image)?)
}
