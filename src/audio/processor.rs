//! Runs the engine and the note output for a host, and shows the editor what they play.

use std::sync::Arc;

use trisect_engine::{Engine, Error, Mixer, Mode, Params};

use super::notes::{Notes, Outlet};
use super::tap::{Sender, Tap};
use super::transport::Transport;
use crate::settings::controls::Controls;

pub struct Processor {
    pub engine: Engine,
    controls: Arc<Controls>,
    /// The parameters as they were last read, and their count of edits then.
    params: Params,
    edits: usize,
    sender: Sender,
}

impl Processor {
    /// For one or two channels.
    pub fn new(
        controls: Arc<Controls>,
        tap: Arc<Tap>,
        sample_rate: f32,
        channels: usize,
    ) -> Result<Self, Error> {
        let (edits, params) = (controls.edits(), controls.params());
        let engine = Engine::new(sample_rate, channels, &params)?;
        let mut sender = Sender::new(tap, sample_rate, channels);
        sender.set_latency(engine.latency());
        Ok(Self { engine, controls, params, edits, sender })
    }

    /// Hands the host's parameters to the engine, before each block. The engine keeps its Mode
    /// unless `may_change_mode` is true. Returns the Mode that the host asks for.
    pub fn read_controls(&mut self, may_change_mode: bool) -> Mode {
        let edits = self.controls.edits();
        let is_edited = edits != std::mem::replace(&mut self.edits, edits);
        if is_edited {
            self.params = self.controls.params();
        }
        if is_edited || self.params.mode != self.engine.mode() {
            let mode = if may_change_mode { self.params.mode } else { self.engine.mode() };
            self.engine.set(&Params { mode, ..self.params });
        }
        self.params.mode
    }

    /// Processes `main` in place. `stem_buses` is empty, or holds a bus for each part.
    pub fn process(
        &mut self,
        transport: Option<Transport>,
        main: &mut [&mut [f32]],
        stem_buses: &mut [&mut [&mut [f32]]],
        notes: Option<(&mut Notes, impl Outlet)>,
    ) {
        let Self { engine, params, sender, .. } = self;
        engine.audition(sender.audition());
        transport.inspect(|transport| engine.locate(transport.position));
        if let (Some((notes, outlet)), [left, ..]) = (notes, &*main) {
            let input = [&**left, main.last().unwrap_or(left)];
            notes.process(input, params, engine, transport, outlet);
        }
        if !sender.begin_block(transport.and_then(|transport| transport.bar)) {
            engine.process(main, stem_buses, None);
        } else {
            engine.process(main, stem_buses, Some(&mut |mixer: &Mixer| sender.send(mixer)));
            sender.meter(main);
            stem_buses.iter().for_each(|bus| sender.meter(bus));
        }
        sender.set_latency(engine.latency());
        sender.set_auto_gain(engine.auto_gain_db());
    }

    /// Whether more silence would change nothing, so that the host need not send it.
    pub fn is_asleep(&self) -> bool {
        self.engine.is_asleep() && !self.sender.has_viewer()
    }
}
