//! Plays many instances of a CLAP bundle on one thread, as a DAW does, and prints JSON for
//! `eval/load.py`: the thread's time for each block of them all, and the memory of one. It also
//! prints the notes that they send, for `eval/note_output.py`.
//!
//! Each instance finds the cache as the others have left it. Any release's bundle can be given.

use std::ffi::CString;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_host::events::event_types::ParamValueEvent;
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;
use clack_host::process::StartedPluginAudioProcessor;
use clap::Parser;
use cpu_time::ThreadTime;
use serde_json::json;
use trisect_decoding::Reader;
use trisect_tools::resident_mb;

/// A control that moves goes from one end of its range to the other in this time.
const SWEEP_S: f64 = 0.5;

#[derive(Parser)]
struct Args {
    bundle: PathBuf,
    /// Stereo, at the sample rate to run at
    audio: PathBuf,
    /// Each as NAME=TEXT
    settings: Vec<String>,
    #[arg(long, default_value = "trisect.trisect")]
    class: String,
    #[arg(long, default_value_t = 16)]
    instances: usize,
    #[arg(long, default_value_t = 64)]
    block: usize,
    /// A control to sweep up and down, in every instance at once
    #[arg(long)]
    moving: Option<String>,
    /// A control to hold still
    #[arg(long)]
    held: Option<String>,
    /// Where in its range to hold it, from 0 to 1
    #[arg(long, default_value_t = 0.0)]
    at: f64,
}

struct Instance {
    processor: StartedPluginAudioProcessor<()>,
    _instance: PluginInstance<()>,
    latency: u32,
    /// The ID and the greatest value of the control that moves.
    moving: Option<(ClapId, f64)>,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let (mut reader, mut audio) = (Reader::open(&args.audio)?, [Vec::new(), Vec::new()]);
    while let Some(block) = reader.next_block()? {
        audio.iter_mut().zip(block).for_each(|(all, new)| all.extend(new));
    }
    let rate = f64::from(reader.format.rate);
    #[allow(unsafe_code, reason = "loading a plugin runs foreign code")]
    // SAFETY: the bundle is one of Trisect's own.
    let entry = unsafe { PluginEntry::load(&args.bundle) }?;
    let before_mb = resident_mb();
    let mut instances =
        (0..args.instances).map(|_| start(&entry, &args, rate)).collect::<Result<Vec<_>>>()?;
    let (seconds, notes) = play(&mut instances, &mut audio, args.block, rate)?;
    let instance_mb = (resident_mb() - before_mb) / args.instances as f64;
    let latency = instances[0].latency;
    let found =
        json!({"block_s": seconds, "instance_mb": instance_mb, "notes": notes, "latency": latency});
    println!("{found}");
    Ok(())
}

fn start(entry: &PluginEntry, args: &Args, sample_rate: f64) -> Result<Instance> {
    let (info, class) = (HostInfo::new("Trisect bench", "", "", "1")?, CString::new(&*args.class)?);
    let mut instance = PluginInstance::<()>::new(|_| (), |_| (), entry, &class, &info)?;
    let plugin = instance.plugin_handle();
    let params: PluginParams = plugin.get_extension().context("it has no parameters")?;
    let find = |name: &str| {
        let named = |index| {
            let mut buffer = ParamInfoBuffer::new();
            let info = params.get_info(&plugin, index, &mut buffer)?;
            (info.name == name.as_bytes()).then_some((info.id, info.max_value))
        };
        (0..params.count(&plugin)).find_map(named).with_context(|| format!("no control is {name}"))
    };
    let (moving, mut events) = (args.moving.as_deref().map(find).transpose()?, EventBuffer::new());
    for setting in &args.settings {
        let (name, text) = setting.split_once('=').context("a setting is NAME=TEXT")?;
        let (id, _) = find(name)?;
        let value = params.text_to_value(&plugin, id, &CString::new(text)?);
        let value = value.with_context(|| format!("{name} cannot be {text}"))?;
        events.push(&ParamValueEvent::new(0, id, Pckn::match_all(), value));
    }
    if let Some((id, most)) = args.held.as_deref().map(find).transpose()? {
        events.push(&ParamValueEvent::new(0, id, Pckn::match_all(), most * args.at));
    }
    let mut inactive = instance.inactive_plugin_handle().context("it is already active")?;
    params.flush(&mut inactive, &events.as_input(), &mut OutputEvents::void());
    let max_frames_count = args.block as u32;
    let config = PluginAudioConfiguration { sample_rate, min_frames_count: 1, max_frames_count };
    let processor = instance.activate(|_, _| (), config)?.start_processing();
    let processor = processor.ok().context("it cannot start")?;
    let plugin = instance.plugin_handle();
    let latency =
        plugin.get_extension::<PluginLatency>().context("it has no latency")?.get(&plugin);
    Ok(Instance { processor, _instance: instance, latency, moving })
}

/// The sample, the key, and whether it is struck or released.
type Note = (usize, i16, bool);

/// Returns the seconds that each block took, and the notes that were sent.
fn play(
    instances: &mut [Instance],
    audio: &mut [Vec<f32>; 2],
    len: usize,
    rate: f64,
) -> Result<(Vec<f64>, Vec<Note>)> {
    let ([mut input_ports, mut output_ports], mut output) =
        ([(); 2].map(|()| AudioPorts::with_capacity(2, 1)), [vec![0.0; len], vec![0.0; len]]);
    let ([left, right], mut events, mut seconds) = (audio, EventBuffer::new(), Vec::new());
    let (mut sent, mut notes) = (EventBuffer::with_capacity(1024), Vec::new());
    for (index, (left, right)) in
        left.chunks_exact_mut(len).zip(right.chunks_exact_mut(len)).enumerate()
    {
        let channels =
            AudioPortBufferType::f32_input_only([left, right].map(InputChannel::variable));
        let inputs = input_ports.with_input_buffers([AudioPortBuffer { channels, latency: 0 }]);
        let channels =
            AudioPortBufferType::f32_output_only(output.iter_mut().map(Vec::as_mut_slice));
        let mut outputs =
            output_ports.with_output_buffers([AudioPortBuffer { channels, latency: 0 }]);
        events.clear();
        if let Some((id, most)) = instances[0].moving {
            let place = ((index * len) as f64 / rate / SWEEP_S % 2.0 - 1.0).abs();
            events.push(&ParamValueEvent::new(0, id, Pckn::match_all(), most * place));
        }
        let start = ThreadTime::now();
        for Instance { processor, .. } in &mut *instances {
            processor.process(
                &inputs,
                &mut outputs,
                &events.as_input(),
                &mut sent.as_output(),
                None,
                None,
            )?;
        }
        seconds.push(start.elapsed().as_secs_f64());
        for event in &sent {
            let at = index * len + event.header().time() as usize;
            notes.extend(match event.as_core_event() {
                Some(CoreEventSpace::NoteOn(note)) => Some((at, note.pckn().raw_key(), true)),
                Some(CoreEventSpace::NoteOff(note)) => Some((at, note.pckn().raw_key(), false)),
                _ => None,
            });
        }
        sent.clear();
    }
    Ok((seconds, notes))
}
