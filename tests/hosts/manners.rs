//! What a host may expect of a guest: notices at the right time and on the right thread, and rest.

use clack_host::prelude::ProcessStatus;

use crate::clap_host::{Clap, MULTI_OUT, PLAIN};
use crate::{MODES, music};

const RATE: f32 = 48_000.0;

#[test]
fn the_activation_that_changes_the_latency_says_so_and_asks_for_no_restart() {
    let mut host = Clap::new(PLAIN);
    for (mode, rate, changes) in
        [("Live", 48e3, 1), ("Live", 48e3, 0), ("Studio", 48e3, 1), ("Studio", 96e3, 1)]
    {
        host.deactivate();
        host.set("Mode", mode);
        host.activate(rate, 2);
        assert_eq!(host.take_requests(|requests| &requests.latency_changes), changes, "{mode}");
        assert_eq!(host.take_requests(|requests| &requests.restarts), 0, "{mode}");
    }
}

#[test]
fn a_mode_that_is_set_while_it_sleeps_asks_for_the_restart_at_once() {
    let mut host = Clap::playing(PLAIN, RATE, 2, &[("Mode", "Live")]);
    for (name, text, restarts) in [("Mix", "50", 0), ("Mode", "Studio", 1), ("Mix", "60", 0)] {
        host.set(name, text);
        host.flush();
        assert_eq!(host.take_requests(|requests| &requests.restarts), restarts, "{name}");
    }
}

#[test]
fn silence_lets_a_clap_host_put_it_to_sleep_and_it_wakes_to_the_same_sound() {
    // A whole number of frames in either mode, since this host gives no position to line them up by.
    let silence = vec![vec![0.0; 1120 * 60]; 2];
    let input: Vec<_> =
        music(RATE, 2).into_iter().map(|channel| channel[..1120 * 40].to_vec()).collect();
    for mode in MODES {
        let mut host =
            Clap::playing(MULTI_OUT, RATE, 2, &[("Mode", mode), ("Percussive Gain", "9")]);
        let first = host.render_buses(&input, 4, || 512);
        assert_eq!(host.status, ProcessStatus::Continue);
        host.render(&vec![vec![0.0; 1120 * 4]; 2]);
        assert_eq!(host.status, ProcessStatus::Continue, "{mode}: the tail is still playing");
        host.render(&silence);
        assert_eq!(host.status, ProcessStatus::Sleep, "{mode}");
        let asleep = host.render_buses(&silence, 4, || 512);
        assert!(asleep.iter().flatten().flatten().all(|&sample| sample == 0.0));

        assert!(host.render_buses(&input, 4, || 512) == first, "{mode}: woken by sound");
        assert_eq!(host.status, ProcessStatus::Continue);
        host.render(&silence);
        host.processor =
            host.processor.take().map(|on| on.stop_processing().start_processing().unwrap());
        assert!(host.render_buses(&input, 4, || 512) == first, "{mode}: woken by the host");
    }
}

#[test]
fn a_call_with_no_frames_does_not_put_a_sounding_plugin_to_sleep() {
    let mut host = Clap::playing(PLAIN, RATE, 2, &[]);
    host.render(&music(RATE, 2));
    host.set("Mix", "50");
    host.render(&vec![Vec::new(); 2]);
    assert_eq!((host.status, host.text("Mix")), (ProcessStatus::Continue, "50 %".into()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_new_latency_reaches_a_vst3_host_on_its_ui_thread_while_the_window_is_closed() {
    use trisect_hosts::Call;
    use vst3::Steinberg::Vst::RestartFlags_::kLatencyChanged;
    use vst3::Steinberg::Vst::SpeakerArr::kMono;

    let plugin = crate::vst3_host::Vst3::new(0);
    assert!(plugin.start(RATE, &[kMono]));
    plugin.load(r#"{"version": "", "params": {"mode": {"string": "studio"}}, "fields": {}}"#);
    let play = || {
        let mut samples = [0.0f32; 64];
        plugin.process_raw(&mut [samples.as_mut_ptr()], &mut [vec![samples.as_mut_ptr()]], 64);
    };
    std::thread::scope(|scope| scope.spawn(play).join().unwrap());
    let wait = |_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        plugin.host.idle().pop()
    };
    assert_eq!((0..3000).find_map(wait), Some((Call::Restart(kLatencyChanged), true)));
}
