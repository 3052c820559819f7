//! Times the median alone, on one core: `median FILE u16|i32 SECONDS_A_CHANNEL`.
//!
//! The file holds little-endian counts, one channel after another, in which 65535 means no data.
//! It prints the best of three times and the sum of the minute values.

use std::{env, error::Error, fs, time::Instant};

use lowrate_signal::{
    Count, Samples,
    median::{MedianRule, minute_values},
};

fn time<T: Count>(counts: Vec<T>, seconds: usize) {
    let channel = |values: &[T]| {
        let mut samples = Samples { values: values.to_vec(), present: vec![true; values.len()] };
        samples.screen(None, &[65535.0]);
        samples
    };
    let channels: Vec<Samples<T>> = counts.chunks(seconds).map(channel).collect();
    let once = |_| {
        let started = Instant::now();
        let rule = MedianRule::default();
        let minutes: Vec<_> =
            channels.iter().map(|c| minute_values(c, (seconds - 120) / 60, 1, &rule, None)).collect();
        let took = started.elapsed().as_secs_f64();
        (
            took,
            minutes.iter().flat_map(|minutes| &minutes.counts).filter(|count| !count.is_nan()).sum::<f64>(),
        )
    };
    let (took, sum) =
        (0..3).map(once).fold((f64::INFINITY, 0.0), |best, run| if run.0 < best.0 { run } else { best });
    println!("{took} {sum}");
}

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = env::args().skip(1).collect();
    let [file, count_type, seconds] = &args[..] else {
        return Err("usage: median FILE u16|i32 SECONDS_A_CHANNEL".into());
    };
    let bytes = fs::read(file)?;
    match count_type.as_str() {
        "u16" => time(
            bytes.as_chunks().0.iter().map(|&count| u16::from_le_bytes(count)).collect(),
            seconds.parse()?,
        ),
        _ => time(
            bytes.as_chunks().0.iter().map(|&count| i32::from_le_bytes(count)).collect(),
            seconds.parse()?,
        ),
    }
    Ok(())
}
