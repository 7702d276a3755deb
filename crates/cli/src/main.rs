//! The `trisect` command: files in, stems, renders and reports out.

mod align;
mod analyze;
mod args;
mod batch;
mod find;
mod inputs;
mod interrupt;
mod manual;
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
    match (interrupt::check(), succeeded) {
        (Err(_), _) => ExitCode::from(interrupt::EXIT_CODE),
        (Ok(()), true) => ExitCode::SUCCESS,
        (Ok(()), false) => ExitCode::FAILURE,
    }
}
