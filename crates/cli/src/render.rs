//! `trisect render`: streams each file through the plugin's engine.

use anyhow::{Result, ensure};
use trisect_engine::{Engine, Params};

use crate::args::Render;
use crate::batch::{self, Job};
use crate::writing::audio::AudioWriter;

/// Returns whether every file succeeded.
pub fn run(args: &Render) -> bool {
    let params = args.params();
    batch::run(&args.batch, &["render"], &format!("{params:?}"), |job| render(job, &params))
}

fn render(job: &mut Job, params: &Params) -> Result<Vec<AudioWriter>> {
    let (format, Params { pan, width, .. }) = (job.reader.format, Params::default());
    ensure!(
        format.channels <= 2 || (params.pan, params.width) == (pan, width),
        "Pan and Width need stereo, and it has {} channels; set them to C and 100 %",
        format.channels
    );
    let mut engine = Engine::new(format.rate as f32, format.channels, params)?;
    let (mut writers, mut output) = (job.writers()?, Vec::new());
    job.stream(engine.latency(), |block, dropped| {
        block.clone_into(&mut output);
        let mut main: Vec<&mut [f32]> = output.iter_mut().map(Vec::as_mut_slice).collect();
        engine.process(&mut main, &mut [], None);
        writers[0].write(|channel| &output[channel][dropped..])
    })?;
    Ok(writers)
}
