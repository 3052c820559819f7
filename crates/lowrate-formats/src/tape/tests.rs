use lowrate_simulate::tape as simulated;
use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::*;

fn whole(image: &[u8]) -> Vec<Event> {
    events(image).map(Result::unwrap).collect()
}

/// The places among `truth` of the events that an image gives, each exact, and its damage.
fn salvage(image: &[u8], truth: &[simulated::Event]) -> (Vec<usize>, Vec<Damage>) {
    let place = |event: Event| {
        let same = |true_one: &simulated::Event| {
            (true_one.first, true_one.trigger) == (event.header.first, event.header.trigger)
                && true_one.frames == event.frames
        };
        truth.iter().position(same).expect("an event that was not written")
    };
    (events(image).flatten().map(place).collect(), summarise(image).damage)
}

#[test]
fn eighteen_and_nineteen_channels_decode_exactly() {
    let mut truth = simulated::events(3, 12);
    truth[1].long_years = true;
    truth[1].frames[..2].copy_from_slice(&[-2048, 2047]);
    let image = simulated::image(&truth);
    assert!(recognise(&image[..3000]) && !ends_inside_a_block(image.len()));
    assert_eq!(salvage(&image, &truth), (vec![0, 1, 2], vec![]));
    let read = whole(&image);
    assert_eq!(read.iter().map(|event| event.header.channels.len()).collect::<Vec<_>>(), [18, 18, 19]);
    assert_eq!(read[0].header.first.to_string(), "1991-08-30 23:59:50");
    assert_eq!((read[0].header.name.as_str(), read[2].header.channels[18].as_str()), ("S1910830", "SMK.UD"));
    assert_eq!(read[2].counts(3).nth(100), Some(truth[2].frames[100 * 19 + 3]));
}

#[test]
fn the_papers_offsets_and_record_lengths_hold() {
    let image = simulated::image(&simulated::events(3, 1));
    assert_eq!((&image[0xdb..0xde], &image[0x144..=0x146]), (&b"SMA"[..], &b"UD "[..]));
    assert_eq!((BLOCK, CELL), (8073, 336));
    // Records of 2220 words are 20 cells: the second event begins 40 cells in, past two block headers.
    assert_eq!(whole(&image)[1].header.offset, 78 + 2 * 9 + 40 * 336);
    // Records of 2331 words are 21 cells.
    let nineteen = simulated::events(3, 1).remove(2);
    assert_eq!(
        whole(&simulated::image(&[nineteen.clone(), nineteen]))[1].header.offset,
        78 + 2 * 9 + 42 * 336
    );
}

#[test]
fn cell_numbers_may_wrap_or_begin_again_in_each_block() {
    let truth = simulated::events(3, 2);
    for number in
        [|cell| cell % 24, |cell| cell + 0xff_fff0, |cell| cell + 0x7f_fff0] as [fn(usize) -> usize; 3]
    {
        let mut image = simulated::image(&truth);
        for cell in 0..image.len() / BLOCK * 24 {
            let at = 87 + cell / 24 * BLOCK + cell % 24 * CELL;
            image[at..at + 3].copy_from_slice(&(number(cell) as u32).to_be_bytes()[1..]);
        }
        assert_eq!(salvage(&image, &truth), (vec![0, 1, 2], vec![]));
    }
}

#[test]
fn damage_is_named_with_its_offset() {
    let truth = simulated::events(3, 2);
    let mut image = simulated::image(&truth);
    let third = whole(&image)[2].header.offset;
    image[78 + 4 * BLOCK + 9 + 30..][..3].copy_from_slice(&[0, 0x10, 0]);
    let (found, damage) = salvage(&image[..third + 9000], &truth);
    assert_eq!(found, [0]);
    assert_eq!(
        damage.iter().map(ToString::to_string).collect::<Vec<_>>(),
        [
            "byte 32409 (0x7e99): 4096 is outside the range of a 12-bit sample; the event triggered at \
             1991-08-31 06:56:44 is left out; reading continues at byte 40452",
            "byte 49452 (0xc12c): the image is cut short; the event triggered at 1991-08-31 13:53:37 is left out"
        ]
    );
}

#[test]
fn every_event_that_damage_does_not_touch_is_kept() {
    let truth = simulated::events(6, 2);
    let image = simulated::image(&truth);
    let mut bounds: Vec<usize> = whole(&image).iter().map(|event| event.header.offset).collect();
    bounds.push(image.len());
    let mut rng = SmallRng::seed_from_u64(3);
    for round in 0..300 {
        let len = [rng.random_range(1..20_000), CELL, BLOCK, 5 * BLOCK][rng.random_range(0..4)];
        let at = rng.random_range(0..bounds[5]);
        let noise = (0..len.max(CELL)).map(|_| rng.random()).collect::<Vec<u8>>();
        let (hit, filling) = match round % 6 {
            0 => (at..at + len, vec![]),
            1 => (at..at, noise),
            2 => (at..at + noise.len(), noise),
            3 => (at..at + noise.len(), vec![0; noise.len()]),
            4 => (0..at, vec![]),
            _ => (at..image.len(), vec![]),
        };
        let damaged = [&image[..hit.start], &filling, &image[hit.end.min(image.len())..]].concat();
        let (found, damage) = salvage(&damaged, &truth);
        for event in (0..6).filter(|&event| bounds[event + 1] <= hit.start || hit.end <= bounds[event]) {
            assert!(found.contains(&event), "round {round}: {hit:?} lost event {event}: {damage:?}");
        }
        assert!(found.is_sorted_by(|a, b| a < b));
        assert!(
            found.len() == 6 || !damage.is_empty() || ends_inside_a_block(damaged.len()),
            "round {round}"
        );
    }
}

#[test]
fn a_channel_name_that_comes_again_is_numbered() {
    let mut truth = simulated::events(1, 1);
    truth[0].channels[..3].fill(("../".into(), "UD".into()));
    assert_eq!(whole(&simulated::image(&truth))[0].header.channels[..3], ["../.UD", "../.UD#2", "../.UD#3"]);
}

#[test]
fn the_probe_finds_what_the_authors_found() {
    let found = probe(&simulated::image(&simulated::events(1, 30)));
    assert_eq!((found.word_size, found.byte_order), (Some(3), Some("big")));
    assert_eq!(
        found.block_lengths.iter().take(2).map(|period| period.bytes).collect::<Vec<_>>(),
        [336, 8073]
    );
    assert!(
        found
            .text_runs
            .iter()
            .any(|run| run.text.find("SMASMASMASMB").map(|at| run.offset + at) == Some(0xdb))
    );
}

#[test]
fn the_probe_tells_other_layouts_apart() {
    let mut rng = SmallRng::seed_from_u64(4);
    for (size, order) in [2, 3, 4].into_iter().flat_map(|size| [(size, "big"), (size, "little")]) {
        let mut bytes = Vec::new();
        for index in 0..20_000 {
            if index % 500 == 0 {
                bytes.extend(b"\x01RECORD START");
            }
            let count = (1500.0 * (f64::from(index) / 20.0).sin()) as i32 + rng.random_range(-20..20);
            let word = count.to_le_bytes().into_iter().take(size);
            if order == "big" { bytes.extend(word.rev()) } else { bytes.extend(word) }
        }
        let found = probe(&bytes);
        assert_eq!((found.word_size, found.byte_order), (Some(size), Some(order)));
        assert_eq!(found.block_lengths[0].bytes, 500 * size + 13);
        assert!(!recognise(&bytes));
    }
}

#[test]
fn noise_and_nothing_suggest_nothing() {
    let mut rng = SmallRng::seed_from_u64(5);
    for bytes in [vec![], vec![0; 50_000], (0..50_000).map(|_| rng.random()).collect()] {
        let found = probe(&bytes);
        assert_eq!((found.word_size, found.byte_order, found.block_lengths), (None, None, vec![]));
        assert!(!recognise(&bytes) && summarise(&bytes).events.is_empty());
    }
}
