//! The `trisect` command: files in, stems and reports out.

mod analyze;
mod args;
mod interrupt;
mod output;
mod progress;
mod separate;
mod wav_writer;

use std::process::ExitCode;

use args::Command;

fn main() -> ExitCode {
    let command = match args::parse() {
        Ok(command) => command,
        Err(code) => return code,
    };
    interrupt::listen();
    let succeeded = match command {
        Command::Separate(args) => separate::run(&args),
        Command::Analyze(args) => analyze::run(&args),
    };
    match (interrupt::check(), succeeded) {
        (Err(_), _) => ExitCode::from(interrupt::EXIT_CODE),
        (Ok(()), true) => ExitCode::SUCCESS,
        (Ok(()), false) => ExitCode::FAILURE,
    }
}
