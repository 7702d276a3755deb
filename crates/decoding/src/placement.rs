//! Where a compressed track lies in time: the encoder's padding at its ends, and a video's sound
//! that starts after the picture. Symphonia applies neither.

use std::fs::File;

use anyhow::{Result, ensure};
use symphonia::core::codecs::audio::well_known::CODEC_ID_MP3;
use symphonia::core::formats::well_known::FORMAT_ID_MKV;

use super::edits::Edit;
use super::packets::Packets;
use super::untagged::Untagged;
use super::{Format, mp4, ogg_pages, opus};

/// What an MP3 decoder adds to the delay that iTunes records.
const MP3_DECODER_DELAY: u64 = 529;
/// The encoders' delays that a Matroska timestamp, in whole milliseconds, may stand for.
const USUAL_DELAYS: [u64; 4] = [1024, 1105, 2048, 2112];

/// `gapless` is iTunes's `iTunSMPB` tag. The first packet has been read.
pub fn edits(
    file: &File,
    packets: &Packets,
    format: Format,
    gapless: Option<&str>,
) -> Result<Vec<Edit>> {
    let frames = |seconds: f64| (seconds * f64::from(format.rate)).round() as u64;
    let longest_gap = frames(packets.longest_gap_s());
    // The Opus decoder has already dropped this.
    let pre_skip = packets.codec().map_or(0, opus::pre_skip);
    let listed = mp4::edits(file, packets.track.id).unwrap_or_default();
    // iTunes's tag also wins over an edit list that skips nothing, which some writers add.
    let is_idle = listed.len() < 2 && listed.iter().all(|one| one.start_s + one.gap_s == 0.0);
    let tagged = gapless.and_then(padding).filter(|_| is_idle && !packets.has_delay());

    let edits = if let Some((delay, len)) = tagged {
        let is_mp3 = packets.codec().is_some_and(|codec| codec.codec == CODEC_ID_MP3);
        let start =
            packets.frames(delay as i64, format.rate) + u64::from(is_mp3) * MP3_DECODER_DELAY;
        let len = len.map_or(u64::MAX, |len| packets.frames(len as i64, format.rate));
        vec![Edit { silence: 0, start, len }]
    } else if !listed.is_empty() {
        let edit = |listed: &mp4::Edit| {
            let (start, len) = (frames(listed.start_s), frames(listed.length_s));
            // The track's own length is exact, so it wins where the edit only rounds it.
            let exact = format.frames.map(|total| total.saturating_sub(start));
            let exact = exact.filter(|exact| exact.abs_diff(len) <= frames(listed.resolution_s));
            // Behind a gap, the list plays the pre-skip too.
            let late = if listed.gap_s > 0.0 { pre_skip.saturating_sub(start) } else { 0 };
            let (silence, start) = (frames(listed.gap_s) + late, start.saturating_sub(pre_skip));
            Edit { silence, start, len: exact.unwrap_or(len) }
        };
        listed.iter().map(edit).collect()
    } else if packets.is(FORMAT_ID_MKV) {
        // Its timestamps start below zero by the encoder's delay.
        let (first, tick) = (packets.first_stamp.unwrap_or(0), packets.frames(1, format.rate));
        let early = packets.frames(-first, format.rate);
        let delay = USUAL_DELAYS.into_iter().find(|delay| delay.abs_diff(early) <= tick);
        let late = packets.picture_start.map(|start| packets.frames(first - start, format.rate));
        let silence = late.filter(|&late| late > 0).map_or(0, |late| late + pre_skip);
        vec![Edit { silence, start: delay.unwrap_or(0).saturating_sub(pre_skip), ..Edit::WHOLE }]
    } else if let Some(picture_s) = ogg_pages::picture_start_s(Untagged::new(file)?) {
        let start_s = packets.first_stamp.unwrap_or(0) as f64 * packets.tick_s();
        vec![Edit { silence: frames(start_s - picture_s), ..Edit::WHOLE }]
    } else {
        vec![Edit::WHOLE]
    };
    let goes_on =
        |pair: &[Edit]| pair[1].start + frames(0.05) >= pair[0].start.saturating_add(pair[0].len);
    ensure!(edits.windows(2).all(goes_on), "it was edited to play out of order; export it again");
    ensure!(edits.iter().all(|edit| edit.silence <= longest_gap), "its header is damaged");
    Ok(edits)
}

/// Parses an `iTunSMPB` tag: the encoder's delay, and the recording's length.
fn padding(text: &str) -> Option<(u64, Option<u64>)> {
    let numbers: Vec<_> =
        text.split_whitespace().map(|hex| u64::from_str_radix(hex, 16).ok()).collect();
    let &[_, Some(delay @ ..=0xffff), _, Some(len), ..] = &numbers[..] else { return None };
    Some((delay, (len > 0).then_some(len)))
}
