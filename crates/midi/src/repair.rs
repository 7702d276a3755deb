//! Rewrites a MIDI file that breaks the standard in a harmless way, so that a strict parser takes it.
//!
//! DAWs open such files. A lenient parser would too, but it would also cut a damaged track short
//! with no error.

const HEADER: &[u8; 4] = b"MThd";
const TRACK: &[u8; 4] = b"MTrk";
const META: u8 = 0xff;
const END_OF_TRACK: [u8; 2] = [META, 0x2f];

/// A meta event of no known kind, and with no data.
const NO_META: [u8; 3] = [META, 0x60, 0];

/// Drops bytes after the last track and after each track's end, writes out running status, empties
/// malformed meta events, and makes a type 0 file with several tracks type 1. Returns `None` if the
/// file is too damaged to follow.
pub fn repaired(bytes: &[u8]) -> Option<Vec<u8>> {
    // A RIFF file has a header of its own in front.
    let mut rest = &bytes[bytes.windows(4).position(|name| name == HEADER)?..];
    let (_, header) = chunk(&mut rest)?;
    let mut header = *header.first_chunk::<6>()?;
    let count = u16::from_be_bytes([header[2], header[3]]);
    if header[..2] == [0, 0] && count > 1 {
        header[1] = 1;
    }
    let mut file = framed(HEADER, &header);
    let mut tracks = 0;
    // A track beyond the header's count is kept, so that the parser refuses the file.
    while tracks < count || rest.starts_with(TRACK) {
        if let (TRACK, events) = chunk(&mut rest)? {
            file.extend(framed(TRACK, &with_every_status(events)?));
            tracks = tracks.checked_add(1)?;
        }
    }
    Some(file)
}

fn chunk<'a>(rest: &mut &'a [u8]) -> Option<(&'a [u8; 4], &'a [u8])> {
    let name = rest.split_off(..4)?.first_chunk()?;
    let len = u32::from_be_bytes(*rest.split_off(..4)?.first_chunk()?);
    Some((name, rest.split_off(..len as usize)?))
}

fn framed(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_be_bytes(), body].concat()
}

/// Expands running status. By the standard a meta or system event ends it, but many writers go on.
fn with_every_status(mut rest: &[u8]) -> Option<Vec<u8>> {
    let (mut events, mut running) = (Vec::new(), None);
    while !rest.is_empty() {
        copy_number(&mut rest, &mut events)?;
        let is_end = rest.starts_with(&END_OF_TRACK);
        let status = if *rest.first()? < 0x80 { running? } else { *rest.split_off_first()? };
        let start = events.len();
        events.push(status);
        let len = match status {
            META => {
                events.push(*rest.split_off_first()?);
                copy_number(&mut rest, &mut events)?
            }
            0xf0.. => copy_number(&mut rest, &mut events)?,
            _ => {
                running = Some(status);
                // Only a program change and channel pressure have one byte of data.
                if (0xc0..0xe0).contains(&status) { 1 } else { 2 }
            }
        };
        events.extend(rest.split_off(..len)?);
        // Its delay must stay, so an empty event takes its place.
        if status == META && !is_readable(&events[start..]) {
            events.splice(start.., NO_META);
        }
        if is_end {
            break;
        }
    }
    Some(events)
}

/// A tempo whose beats take no time is malformed too.
fn is_readable(event: &[u8]) -> bool {
    event != [META, 0x51, 3, 0, 0, 0]
        && midly::EventIter::new(&[&[0], event].concat()).all(|event| event.is_ok())
}

/// Copies a variable-length quantity, and returns its value.
fn copy_number(rest: &mut &[u8], events: &mut Vec<u8>) -> Option<usize> {
    let len = 1 + rest.iter().take(4).position(|byte| *byte < 0x80)?;
    let bytes = rest.split_off(..len)?;
    events.extend(bytes);
    Some(bytes.iter().fold(0, |value, byte| value << 7 | usize::from(byte & 0x7f)))
}
