//! The `trisect` command: files in, stems, renders and reports out.

mod align;
mod analyze;
mod args;
mod batch;
mod find;
mod inputs;
mod interrupt;
mod manual;
mod mark;
mod naming;
mod progress;
mod render;
mod separate;
mod writing;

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
        Command::Render(args) => render::run(&args),
        Command::Analyze(args) => analyze::run(&args),
        Command::Align(args) => align::run(&args),
        Command::Find(args) => find::run(&args),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man => manual::man_page(),
    };
    // A signal that has only just come still decides the exit code.
    drop(interrupt::unfinished());
    if succeeded { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
