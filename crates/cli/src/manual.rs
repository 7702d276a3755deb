//! Shell completions and the man page, both made from the flags' own definitions.

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::args::Command;
use crate::writing::text::print;

/// Returns whether it could be printed.
pub fn completions(shell: Shell) -> bool {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "trisect", &mut script);
    print(&String::from_utf8_lossy(&script)).is_ok()
}

/// One page, with a section for each command.
pub fn man_page() -> bool {
    page().is_ok_and(|page| print(&String::from_utf8_lossy(&page)).is_ok())
}

fn page() -> std::io::Result<Vec<u8>> {
    let (mut command, mut page) = (Command::command().disable_help_subcommand(true), Vec::new());
    command.build();
    let whole = Man::new(command.clone());
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    whole.render_synopsis_section(&mut page)?;
    for own in command.get_subcommands() {
        let (man, mut section) = (Man::new(own.clone()), Vec::new());
        man.render_synopsis_section(&mut section)?;
        man.render_description_section(&mut section)?;
        man.render_options_section(&mut section)?;
        let section = String::from_utf8_lossy(&section).replace(".SH ", ".SS ");
        page.extend(format!(".SH {}\n{section}", own.get_name().to_uppercase()).bytes());
    }
    Ok(page)
}
