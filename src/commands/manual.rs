//! `symeval completions` and `symeval man`, both made from the command line's own definition.

use std::io;

use clap::{Args, Command};
use clap_complete::Shell;
use clap_mangen::Man;

use super::print;

const ENDING: &str = r".SH EXIT STATUS
For \fBcheck\fR, \fBmerge\fR and \fBequiv\fR: 0 if all is proved, 1 if something failed, 2 for bad usage or input,
and 3 if nothing failed but something is unknown.
With \fB\-\-baseline\fR or \fB\-\-fail\-on\fR, unknown checks do not count.
\fBrun\fR has the status of the program. The other commands exit with 0 or 2.
.SH ENVIRONMENT
.TP
.B CC
The C compiler whose preprocessor is used. The default is \fBcc\fR.
.TP
.B XDG_CACHE_HOME
The cache is the folder \fIsymeval\fR in this one. The default is \fI~/.cache\fR.
.TP
.B NO_COLOR
Turns colours off.
.TP
.B SYMEVAL_LOG
Logs on standard error where the time goes. It is \fBinfo\fR, \fBdebug\fR or \fBtrace\fR.
.SH FILES
.TP
.I symeval.toml
Assumptions, stubs and exclusions for a folder or a compilation database.
";

#[derive(Args)]
pub struct Completions {
    /// The shell that will read the script
    shell: Shell,
}

pub fn completions(mut command: Command, Completions { shell }: Completions) -> u8 {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "symeval", &mut script);
    print(&String::from_utf8_lossy(&script), 0)
}

/// One page, with a section for each command.
pub fn man(command: Command) -> u8 {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let whole = Man::new(command.clone());
    let mut page = render(
        &whole,
        &[
            Man::render_title,
            Man::render_name_section,
            Man::render_synopsis_section,
            Man::render_description_section,
        ],
    );
    for part in command.get_subcommands() {
        let text = render(
            &Man::new(part.clone()),
            &[Man::render_description_section, Man::render_synopsis_section, Man::render_options_section],
        );
        let text = text
            .replace(".SH DESCRIPTION\n", "")
            .replace(".SH SYNOPSIS\n", ".PP\n")
            .replace(".SH OPTIONS\n", "");
        page +=
            &format!(".SH \"SYMEVAL {}\"\n{}", part.get_name().to_uppercase(), text.replace(".SH ", ".SS "));
    }
    print(&(page + ENDING), 0)
}

type Section = fn(&Man, &mut dyn io::Write) -> io::Result<()>;

fn render(man: &Man, sections: &[Section]) -> String {
    let mut text = Vec::new();
    sections.iter().for_each(|section| section(man, &mut text).expect("writing to memory cannot fail"));
    String::from_utf8_lossy(&text).into()
}
