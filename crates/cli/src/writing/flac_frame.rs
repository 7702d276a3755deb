//! Encodes a frame of 24-bit FLAC, with fixed predictors and Rice codes (RFC 9639, section 9).
//!
//! At their quickest, the encoders in Rust take longer than the separation does, and libFLAC needs
//! CMake. With no linear prediction, files are about 6 % larger than theirs.

use crc::{CRC_8_SMBUS, CRC_16_UMTS, Crc, Table};
use trisect_decoding::Format;

const BITS: u32 = 24;
/// A fixed predictor takes the difference between neighbouring samples up to this many times.
const ORDERS: usize = 5;
/// The predictors are tried on one sample in so many.
const TRIAL_STEP: usize = 13;
/// Each run of this many residuals has its own Rice parameter, where the block divides into them.
const PARTITION: usize = 256;
/// The sample rates that have a code, from 1 on. Any other is left to the file's header.
const RATES: [u32; 11] =
    [88_200, 176_400, 192_000, 8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000];
const MID_AND_SIDE: u32 = 10;

static HEADER_CRC: Crc<u8> = Crc::<u8>::new(&CRC_8_SMBUS);
static FRAME_CRC: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_UMTS);

/// `samples` are interleaved, and `number` counts the frames before this one.
pub fn encode(samples: &[i32], format: Format, number: u32) -> Vec<u8> {
    let frames = samples.chunks_exact(format.channels);
    let channel = |index: usize| Channel::new(frames.clone().map(|own| own[index]).collect(), BITS);
    let mut channels: Vec<_> = (0..format.channels).map(channel).collect();
    let mut layout = format.channels as u32 - 1;
    if let [left, right] = &channels[..] {
        let pairs = left.samples.iter().zip(&right.samples);
        let mid = Channel::new(pairs.clone().map(|(a, b)| (a + b) >> 1).collect(), BITS);
        let side = Channel::new(pairs.map(|(a, b)| a - b).collect(), BITS + 1);
        if mid.cost + side.cost < left.cost + right.cost {
            (channels, layout) = (vec![mid, side], MID_AND_SIDE);
        }
    }

    // A residual has 29 bits at most, and its code about three more.
    let mut bits = BitWriter { bytes: vec![0; 5 * samples.len() + 128], ..BitWriter::default() };
    let rate = RATES.iter().position(|&rate| rate == format.rate).map_or(0, |index| index + 1);
    // The sync code, "the length follows", the rate, the channels, and "24 bits".
    bits.put(0xfff8_7000 | (rate as u32) << 8 | layout << 4 | 0b1100, 32);
    put_as_utf8(&mut bits, number);
    bits.put(frames.len() as u32 - 1, 16);
    bits.put(HEADER_CRC.checksum(bits.written()).into(), 8);
    channels.into_iter().for_each(|channel| channel.write(&mut bits));
    bits.put(0, (8 - bits.pending) % 8);
    bits.put(FRAME_CRC.checksum(bits.written()).into(), 16);
    bits.bytes.truncate(bits.len);
    bits.bytes
}

/// FLAC borrows UTF-8's scheme, and uses it for numbers that are no character too.
fn put_as_utf8(bits: &mut BitWriter, number: u32) {
    let extra = if number < 0x80 { 0 } else { (number.ilog2() - 1) / 5 };
    let prefix = if extra == 0 { 0 } else { 0xff80 >> extra & 0xff };
    bits.put(prefix | number >> (6 * extra), 8);
    (0..extra).rev().for_each(|place| bits.put(0x80 | number >> (6 * place) & 0x3f, 8));
}

struct Channel {
    samples: Vec<i32>,
    bits: u32,
    /// The best predictor's order, and the log of its residuals' size.
    order: usize,
    cost: f32,
}

impl Channel {
    fn new(samples: Vec<i32>, bits: u32) -> Self {
        let mut sizes = [1; ORDERS];
        for &window in samples.array_windows::<ORDERS>().step_by(TRIAL_STEP) {
            let mut window = window;
            for (order, size) in sizes.iter_mut().enumerate() {
                *size += u64::from(window[0].unsigned_abs());
                (1..ORDERS - order).for_each(|n| window[n - 1] = window[n] - window[n - 1]);
            }
        }
        let order = (0..ORDERS).min_by_key(|&order| sizes[order]).unwrap_or(0);
        Self { samples, bits, order, cost: (sizes[order] as f32).log2() }
    }

    fn write(self, bits: &mut BitWriter) {
        let Self { mut samples, order, .. } = self;
        let (len, mask) = (samples.len(), (1 << self.bits) - 1);
        let is_constant = samples.iter().all(|&sample| sample == samples[0]);
        let (kind, plain) = if is_constant { (0, 1) } else { (8 | order as u32, order) };
        bits.put(kind << 1, 8);
        samples[..plain].iter().for_each(|own| bits.put(own.cast_unsigned() & mask, self.bits));
        if is_constant {
            return;
        }
        for _ in 0..order {
            samples = samples.array_windows().map(|[before, after]| after - before).collect();
        }
        let folded =
            samples.iter().map(|residual| (residual << 1 ^ residual >> 31).cast_unsigned());
        let codes: Vec<u32> = folded.collect();
        let partitions = if len.is_power_of_two() { len.div_ceil(PARTITION) } else { 1 };
        // Parameters of five bits, and the log of their number.
        bits.put(1 << 4 | partitions.ilog2(), 6);
        // The first partition is shorter, by the samples that were written as they are.
        codes.rchunks(len / partitions).rev().for_each(|partition| put_rice(bits, partition));
    }
}

fn put_rice(bits: &mut BitWriter, codes: &[u32]) {
    let mean = codes.iter().map(|&code| u64::from(code)).sum::<u64>() / codes.len() as u64;
    let low_bits = mean.max(1).ilog2();
    bits.put(low_bits, 5);
    for code in codes {
        let mut zeros = code >> low_bits;
        while zeros > 16 {
            bits.put(0, 16);
            zeros -= 16;
        }
        bits.put(1 << low_bits | code & ((1 << low_bits) - 1), zeros + 1 + low_bits);
    }
}

/// Writes bits, the highest first, into bytes that have been made ready.
#[derive(Default)]
struct BitWriter {
    bytes: Vec<u8>,
    len: usize,
    /// The latest bits, of which so many do not fill a byte yet.
    latest: u64,
    pending: u32,
}

impl BitWriter {
    /// Up to 56 bits. It always stores eight bytes, since a branch here could not be predicted.
    #[inline]
    fn put(&mut self, value: u32, count: u32) {
        (self.latest, self.pending) =
            (self.latest << count | u64::from(value), self.pending + count);
        let word = self.latest.rotate_right(self.pending);
        self.bytes[self.len..][..8].copy_from_slice(&word.to_be_bytes());
        (self.len, self.pending) = (self.len + self.pending as usize / 8, self.pending % 8);
    }

    fn written(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frame_numbers_are_coded_as_characters_are() {
        for number in [0, 0x7f, 0x80, 0x7ff, 0x800, 0xffff, 0x1_0000, 0x10_ffff] {
            let mut bits = BitWriter { bytes: vec![0; 16], ..BitWriter::default() };
            put_as_utf8(&mut bits, number);
            assert_eq!(bits.written(), char::from_u32(number).unwrap().to_string().as_bytes());
        }
    }
}
