//! Plays the demo through the default output.

use anyhow::{Context, Result, ensure};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, Device, SampleFormat, Stream, StreamConfig};

use crate::{BLOCK, Player};

/// The default output, if it takes stereo floats at this rate.
pub fn find(rate: u32) -> Result<Device> {
    let device = cpal::default_host().default_output_device().context("there is no sound card")?;
    let fits = device.supported_output_configs().context("there is no sound card")?.any(|config| {
        let rates = config.min_sample_rate()..=config.max_sample_rate();
        config.channels() == 2
            && config.sample_format() == SampleFormat::F32
            && rates.contains(&rate)
    });
    ensure!(fits, "the sound card does not take stereo at {rate} Hz");
    Ok(device)
}

/// It plays until the stream is dropped.
pub fn play(device: &Device, rate: u32, mut player: Player) -> Result<Stream> {
    let config = StreamConfig { channels: 2, sample_rate: rate, buffer_size: BufferSize::Default };
    let fill = move |samples: &mut [f32], _: &_| {
        samples.as_chunks_mut().0.chunks_mut(BLOCK).for_each(|frames| player.play(frames));
    };
    let stream = device.build_output_stream(&config, fill, |error| eprintln!("{error}"), None);
    let stream = stream.context("cannot use the sound card; pass --silent")?;
    stream.play()?;
    Ok(stream)
}
