use super::*;

const RATE: f64 = 48_000.0;
const BLOCK: usize = 512;
/// Four bars and a bit, at 120 bpm.
const BLOCKS: usize = 800;

/// At 120 bpm in 4/4.
fn at(seconds: f64) -> HostPosition {
    let (seconds, beats) = (Some(seconds), Some(2.0 * seconds));
    HostPosition { seconds, beats, bpm: Some(120.0), ..HostPosition::default() }
}

/// `host` takes the seconds that have been played.
fn follow(host: impl Fn(f64) -> HostPosition) -> Vec<Transport> {
    let mut follower = TransportFollower::default();
    follower.activate(RATE as f32);
    let block = |index: usize| {
        follower.report(Some(host((index * BLOCK) as f64 / RATE)));
        follower.advance(BLOCK).unwrap()
    };
    (0..BLOCKS).map(block).collect()
}

/// How many jumps there were, and the take and the bar at the end.
fn outcome(blocks: &[Transport]) -> (usize, u32, i64) {
    let bar = blocks[BLOCKS - 1].bar.unwrap();
    (blocks.iter().filter(|block| block.has_jumped).count(), bar.take, bar.index)
}

#[test]
fn a_wandering_position_is_no_jump_and_the_frames_stay_where_they_are() {
    // From 120 bpm, gaining one a second, far along the timeline.
    let ramp = |time: f64| HostPosition {
        beats: Some(400.0 + 2.0 * time + time * time / 120.0),
        bpm: Some(120.0 + time),
        ..HostPosition::default()
    };
    let hosts: [(&dyn Fn(f64) -> HostPosition, i64); 6] = [
        (&|time| at((time * RATE / 250.0).floor() * 250.0 / RATE), 4),
        (&|time| at(time + 0.008 * (1000.0 * time).sin()), 4),
        (&|time| at(1.04 * time), 4),
        (&|time| at(0.5 * time), 2),
        (&|time| at(3.0 * time), 12),
        (&ramp, 4),
    ];
    for (host, bar) in hosts {
        let blocks = follow(host);
        assert_eq!(outcome(&blocks), (1, 1, bar));
        let is_uneven = |pair: &&[Transport]| pair[1].position - pair[0].position != BLOCK as i64;
        // The jitter, which is a sine, stands still at a few of its crests.
        assert!(blocks.windows(2).filter(is_uneven).count() < 5);
    }
}

#[test]
fn a_new_tempo_that_moves_the_seconds_under_a_beat_is_no_jump() {
    let faster = |time: f64| {
        let beats = 6.0 + 3.0 * (time - 3.0);
        HostPosition { beats: Some(beats), bpm: Some(180.0), ..at(beats / 3.0) }
    };
    assert_eq!(
        outcome(&follow(|time| if time < 3.0 { at(time) } else { faster(time) })),
        (1, 1, 5)
    );
}

#[test]
fn a_locate_is_a_jump_and_starts_a_take_even_if_it_keeps_its_place_in_the_bar() {
    for by_s in [-0.1, 0.3, -4.0, 20.0] {
        let blocks = follow(|time| at(10.0 + time + if time < 5.0 { 0.0 } else { by_s }));
        let (jumps, take, _) = outcome(&blocks);
        assert_eq!((jumps, take), (2, 2), "{by_s}");
        let played = ((BLOCKS - 1) * BLOCK) as i64;
        assert_eq!(blocks[BLOCKS - 1].position, played + ((10.0 + by_s) * RATE).round() as i64);
    }
}

#[test]
fn a_loop_is_no_jump_and_only_a_loop_of_whole_bars_is_one_take() {
    for (loop_s, expected) in [(2.0, (1, 1, 4)), (3.0, (1, 3, 1))] {
        let looping = |time: f64| at(4.0 + time % loop_s);
        let in_beats =
            follow(|time| HostPosition { loop_beats: Some(2.0 * loop_s), ..looping(time) });
        let in_seconds = follow(|time| HostPosition { loop_s: Some(loop_s), ..looping(time) });
        assert_eq!([outcome(&in_beats), outcome(&in_seconds)], [expected; 2]);
    }
}

#[test]
fn after_a_pre_roll_that_stands_still_the_position_is_the_hosts() {
    let blocks = follow(|time| at((time - 0.35).max(0.0)));
    assert_eq!(outcome(&blocks).0, 1);
    assert_eq!(blocks[BLOCKS - 1].position, ((BLOCKS - 1) * BLOCK) as i64 - 16_800);
}

#[test]
fn nonsense_from_the_host_gives_no_bar() {
    let hosts = [
        HostPosition { bpm: Some(0.0), ..at(1.0) },
        HostPosition { bpm: Some(f64::NAN), ..at(1.0) },
        HostPosition { metre: Some([4, 0]), ..at(1.0) },
        HostPosition { metre: Some([0, 4]), ..at(1.0) },
        at(f64::NAN),
        at(f64::INFINITY),
    ];
    for host in hosts {
        assert!(follow(|_| host).iter().all(|block| block.bar.is_none()), "{host:?}");
    }
}
