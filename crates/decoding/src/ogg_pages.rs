//! The pages of an Ogg file, and when its picture starts.

use std::io::{BufReader, Read, Seek};

use super::input::number;
use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

const CAPTURE: &[u8; 4] = b"OggS";
const HEADER_LEN: usize = 27;

pub struct Page {
    pub serial: u32,
    pub sequence: u32,
    pub end: i64,
    /// Whether it starts with the rest of a packet.
    pub continues: bool,
    /// The packets that end on it.
    pub packets: usize,
    body: Vec<u8>,
}

/// Those that are whole. A file that is not Ogg has none.
pub fn pages(file: impl Read + Seek) -> impl Iterator<Item = Page> {
    let mut file = BufReader::new(file);
    std::iter::successors(page_at(&mut file), move |_| next_page(&mut file))
}

/// The time of a Theora video's first frame. Symphonia passes over that stream.
pub fn picture_start_s(file: impl Read + Seek) -> Option<f64> {
    let mut pages = pages(file);
    let mut firsts = pages.by_ref().take_while(|page| page.sequence == 0);
    let Page { serial, body, .. } = firsts.find(|page| page.body.starts_with(b"\x80theora"))?;
    let field = |bytes| body.get(bytes).map(number);
    let (frame_s, shift) =
        (field(26..30)? as f64 / field(22..26)? as f64, field(40..42)? >> 5 & 31);
    // A page is stamped with the number of its last key frame, and below that the frames since then.
    let Page { end, packets, .. } = pages.find(|page| page.serial == serial && page.end > 0)?;
    Some(((end >> shift) + (end & ((1 << shift) - 1)) - packets as i64).max(0) as f64 * frame_s)
}

fn next_page(file: &mut BufReader<impl Read + Seek>) -> Option<Page> {
    loop {
        let mut window = [0; 4];
        while &window != CAPTURE {
            window.rotate_left(1);
            file.read_exact(&mut window[3..]).ok()?;
        }
        file.seek_relative(-4).ok()?;
        let start = file.stream_position().ok()?;
        if let Some(page) = page_at(file) {
            return Some(page);
        }
        let read = file.stream_position().ok()? - start;
        file.seek_relative(1 - read as i64).ok()?;
    }
}

fn page_at(file: &mut impl Read) -> Option<Page> {
    let mut take = |len: usize| {
        let mut bytes = vec![0; len];
        file.read_exact(&mut bytes).ok().map(|()| bytes)
    };
    let mut header = take(HEADER_LEN).filter(|header| header.starts_with(CAPTURE))?;
    let lacing = take(header[HEADER_LEN - 1].into())?;
    let body = take(lacing.iter().map(|&len| usize::from(len)).sum())?;
    let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|byte| header[at + byte]));
    let checksum = word(22);
    let mut page = Page {
        serial: word(14),
        sequence: word(18),
        end: i64::from(word(10)) << 32 | i64::from(word(6)),
        continues: header[5] & 1 == 1,
        packets: lacing.iter().filter(|&&len| len < 255).count(),
        body: Vec::new(),
    };
    header[22..26].fill(0);
    let mut crc = Crc32::new(0);
    [&header, &lacing, &body].iter().for_each(|bytes| crc.process_buf_bytes(bytes));
    page.body = body;
    (crc.crc() == checksum).then_some(page)
}
