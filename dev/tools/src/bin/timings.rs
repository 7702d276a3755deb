//! Times the library, the audio thread and the editor, and prints JSON for `eval/bench.py`.
//!
//! The audio is a generated song of 30 s, which `timings song` writes out as floats for the peers.

use std::hint::black_box;
use std::io::Write;
use std::time::Duration;

use anyhow::{Result, bail};
use cpu_time::ThreadTime;
use serde_json::{Value, json};
use trisect_plugin::standalone::{Class, Screen, Standalone};
use trisect_separation::{Layout, Separator, Settings, Stems};
use trisect_signals::Song;
use trisect_tools::resident_mb;

const RATE: f32 = 44_100.0;
type Stereo = [Vec<f32>; 2];

fn main() -> Result<()> {
    let song = Song { form: "ABA", bpm: 96.0, ..Song::default() }.render(RATE);
    let timings = match std::env::args().nth(1).as_deref() {
        Some("song") => {
            return Ok(std::io::stdout().write_all(bytemuck::cast_slice(&song.concat()))?);
        }
        Some("hour") => json!({"editor_mb": editor_mb_over_an_hour(&song)?}),
        Some("editor") => editor(&song)?,
        Some("separation") => json!({
            "bare_stft_s": least(|| bare_stft(&song[0])),
            "plain_s": least(|| plain(&song[0])),
            "denormal_ratio": denormal_ratio(&song)?,
            "silence_ratio": silence_ratio(&song)?,
        }),
        _ => bail!("usage: timings separation|editor|hour|song"),
    };
    println!("{timings}");
    Ok(())
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = ThreadTime::now();
    work();
    start.elapsed().as_secs_f64()
}

fn least(mut work: impl FnMut()) -> f64 {
    (0..5).map(|_| seconds(&mut work)).fold(f64::INFINITY, f64::min)
}

fn percentile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(share * (values.len() - 1) as f64) as usize]
}

/// Window, transform, inverse, window and overlap-add at 2048/512, and nothing else.
fn bare_stft(input: &[f32]) {
    let mut planner = realfft::RealFftPlanner::<f32>::new();
    let (forward, inverse) = (planner.plan_fft_forward(2048), planner.plan_fft_inverse(2048));
    let window: Vec<f32> =
        (0..2048).map(|n| (std::f32::consts::PI * n as f32 / 2048.0).sin().powi(2)).collect();
    let (mut frame, mut spectrum, mut scratch) =
        (forward.make_input_vec(), forward.make_output_vec(), inverse.make_scratch_vec());
    let mut output = vec![0.0; 2048];
    for samples in input.windows(2048).step_by(512) {
        frame
            .iter_mut()
            .zip(samples)
            .zip(&window)
            .for_each(|((out, sample), weight)| *out = sample * weight);
        forward.process_with_scratch(&mut frame, &mut spectrum, &mut scratch).expect("sizes match");
        inverse.process_with_scratch(&mut spectrum, &mut frame, &mut scratch).expect("sizes match");
        output
            .iter_mut()
            .zip(&frame)
            .zip(&window)
            .for_each(|((out, sample), weight)| *out += sample * weight);
        black_box(&mut output).copy_within(512.., 0);
        output[1536..].fill(0.0);
    }
}

/// librosa's defaults: 2048/512, medians of 31, and a margin of one.
fn plain(input: &[f32]) {
    let mut settings = Settings::default();
    (settings.beta, settings.time_s, settings.frequency_hz) = (1.0, 0.355, 660.0);
    let mut separator =
        Separator::new(Layout::Plain { window: 2048, hop: 512 }, RATE, 1, settings).expect("valid");
    let mut stems = Stems::new(1, 2048);
    input.chunks(2048).for_each(|block| separator.process(&[block], black_box(&mut stems)));
}

/// The time of each block, with `between` called after it.
fn block_times(
    plugin: &mut Standalone,
    song: &Stereo,
    len: usize,
    mut between: impl FnMut(usize),
) -> Vec<f64> {
    let [mut left, mut right] = song.clone();
    let blocks = left.chunks_exact_mut(len).zip(right.chunks_exact_mut(len)).enumerate();
    let time = |(index, (left, right))| {
        let time = seconds(|| plugin.process(&mut [left, right]));
        between(index);
        time
    };
    blocks.map(time).collect()
}

fn denormal_ratio(song: &Stereo) -> Result<f64> {
    let fade = |samples: &Vec<f32>| -> Vec<f32> {
        let gain = |n: usize| 10f64.powf(-45.0 * n as f64 / samples.len() as f64) as f32;
        samples.iter().enumerate().map(|(n, sample)| sample * gain(n)).collect()
    };
    let mut plugin = Standalone::new(RATE, Class::Insert)?;
    let [fading, music] = [&song.each_ref().map(fade), song]
        .map(|audio| least(|| drop(block_times(&mut plugin, audio, 256, drop))));
    Ok(fading / music)
}

/// Each run of silence follows music, so its time includes the tail.
fn silence_ratio(song: &Stereo) -> Result<f64> {
    let mut plugin = Standalone::new(RATE, Class::Insert)?;
    let silence = song.each_ref().map(|samples| vec![0.0; samples.len()]);
    let mut time = |audio| block_times(&mut plugin, audio, 256, drop).iter().sum::<f64>();
    let ratio = |_| {
        let music = time(song);
        time(&silence) / music
    };
    Ok(percentile((0..5).map(ratio).collect(), 0.5))
}

fn shape_every_band(plugin: &mut Standalone) {
    let bands = ["Low Shelf", "Bell 1", "Bell 2", "Bell 3", "Bell 4", "High Shelf"];
    let gains = bands.map(|band| (format!("{band} Gain"), "3"));
    let others = [
        ("Low Cut Frequency", "40"),
        ("Low Cut Slope", "48"),
        ("High Cut Frequency", "9000"),
        ("High Cut Slope", "48"),
        ("Width", "140"),
    ];
    let others = others.map(|(name, text)| (name.to_owned(), text));
    for part in ["Harmonic", "Percussive", "Residual"] {
        gains
            .iter()
            .chain(&others)
            .for_each(|(name, text)| plugin.set(&format!("{part} {name}"), text));
    }
}

/// Waits until the editor's worker has taken in all but a little of `played_s`.
fn catch_up(screen: &Screen, played_s: f64) {
    while screen.analysed_s() < played_s - 0.3 {
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Builds and tessellates one frame at the default size.
fn draw(context: &egui::Context, screen: &mut Screen) {
    let screen_rect = Some(egui::Rect::from_min_size(egui::Pos2::ZERO, egui::vec2(1000.0, 640.0)));
    let mut output =
        context.run_ui(egui::RawInput { screen_rect, ..Default::default() }, |ui| screen.show(ui));
    output.textures_delta.clear();
    black_box(context.tessellate(output.shapes, 1.0));
}

fn editor(song: &Stereo) -> Result<Value> {
    let (mut plugin, context) = (Standalone::new(RATE, Class::Insert)?, egui::Context::default());
    let (mut closed, mut open) = (Vec::new(), Vec::new());
    // A burst of audio, then a pause in which the worker and the window run, as they do in a host.
    for chunk in 0..song[0].len() / 16_384 {
        let burst = song.each_ref().map(|samples| samples[chunk * 16_384..][..16_384].to_vec());
        closed.extend(block_times(&mut plugin, &burst, 256, drop));
        let _screen = plugin.screen(|_, _| ());
        std::thread::sleep(Duration::from_millis(2));
        open.extend(block_times(&mut plugin, &burst, 256, drop));
    }
    shape_every_band(&mut plugin);
    let [frame_s, tone_frame_s] = [false, true].map(|shows_tone| {
        plugin.show_tone(shows_tone);
        let (mut screen, mut frames) = (plugin.screen(|_, _| ()), Vec::new());
        block_times(&mut plugin, song, 735, |index| {
            catch_up(&screen, index as f64 / 60.0);
            frames.push(seconds(|| draw(&context, &mut screen)));
        });
        percentile(frames, 0.5)
    });
    let audio_ratio = percentile(open, 0.5) / percentile(closed, 0.5);
    Ok(json!({"frame_s": frame_s, "tone_frame_s": tone_frame_s, "audio_ratio": audio_ratio}))
}

/// Resident memory at each quarter of an hour of audio, with the editor open.
fn editor_mb_over_an_hour(song: &Stereo) -> Result<Vec<f64>> {
    let (mut plugin, context) = (Standalone::new(RATE, Class::Insert)?, egui::Context::default());
    let (mut screen, mut played_s, mut readings) = (plugin.screen(|_, _| ()), 0.0, Vec::new());
    while readings.len() < 4 {
        block_times(&mut plugin, song, 8192, |_| {
            played_s += 8192.0 / f64::from(RATE);
            catch_up(&screen, played_s);
        });
        draw(&context, &mut screen);
        if played_s >= 900.0 * (readings.len() + 1) as f64 {
            readings.push(resident_mb());
        }
    }
    Ok(readings)
}
