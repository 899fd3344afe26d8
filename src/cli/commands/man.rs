//! `man`: writes the manual pages, from the same text as `--help`.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use clap::{Arg, Command};
use clap_mangen::Man;

use crate::{
    Error,
    cli::{
        exit::{Exit, SUCCESS},
        print::console::{Console, printable_path},
    },
    text::count,
};

const SOURCE: &str = concat!("eclips-sim ", env!("CARGO_PKG_VERSION"));

const AFTER_HELP: &str = "\
Examples:
  # Write the pages, and read one of them.
  eclips-sim man pages
  man -l pages/eclips-sim-run.1";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct ManArgs {
    /// The folder to write the pages to. It is created if it does not exist
    dir: PathBuf,
}

pub fn run(args: &ManArgs, program: Command) -> Exit {
    let mut program = program
        .disable_help_subcommand(true)
        .mut_subcommands(|command| command.mut_args(name_variable));
    // Building gives each command its full name, such as `eclips-sim-run`.
    program.build();
    fs::create_dir_all(&args.dir).map_err(|error| unwritable(&args.dir, &error))?;
    let commands: Vec<_> = std::iter::once(&program)
        .chain(program.get_subcommands())
        .collect();
    for command in &commands {
        let path = args.dir.join(format!("{}.1", page_name(command)));
        page(command)
            .and_then(|page| fs::write(&path, page))
            .map_err(|error| unwritable(&path, &error))?;
    }
    Console::Stdout.print(&format!(
        "Wrote {} to {}.\n",
        count(commands.len() as u64, "manual page"),
        printable_path(&args.dir)
    ));
    Ok(SUCCESS)
}

/// Names a flag's own environment variable in its help, without the variable's present value.
fn name_variable(arg: Arg) -> Arg {
    let (Some(help), Some(variable)) = (arg.get_help(), arg.get_env()) else {
        return arg;
    };
    let help = format!("{help} [env: {}]", variable.display());
    arg.help(help)
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::new(
        format!("cannot write {}: {error}", path.display()),
        "name a folder that you can create or write to",
    )
}

fn page_name(command: &Command) -> &str {
    command.get_display_name().unwrap_or(command.get_name())
}

fn page(command: &Command) -> io::Result<Vec<u8>> {
    let mut page = Vec::new();
    let man = Man::new(command.clone())
        .title(page_name(command).to_uppercase())
        // With no date, builds are reproducible. An empty one would shift the title's other fields.
        .date(" ")
        .source(SOURCE)
        .manual("eclips-sim manual");
    man.render_title(&mut page)?;
    // Hyphenation would split flags across lines.
    writeln!(page, ".nr HY 0\n.nh\n.ds AD l\n.ad l")?;
    man.render_name_section(&mut page)?;
    // clap_mangen's own synopsis leaves out the `--` that `run` needs before the user's command.
    let usage = command.clone().render_usage().to_string();
    let usage = usage.trim_start_matches("Usage: ");
    writeln!(page, ".SH SYNOPSIS\n{}", escape(usage))?;
    man.render_description_section(&mut page)?;
    man.render_options_section(&mut page)?;
    if command.has_subcommands() {
        man.render_subcommands_section(&mut page)?;
    }
    // clap_mangen would run the lines of the examples together, under the heading EXTRA.
    if let Some(text) = command.get_after_help() {
        write_sections(&mut page, &text.to_string())?;
    }
    if !command.has_subcommands() {
        writeln!(page, ".SH \"SEE ALSO\"\n.BR eclips\\-sim (1)")?;
    }
    Ok(page)
}

/// Writes the text that ends a command's `--help` as roff. A line that ends in a colon is a
/// heading, and indented lines keep their layout.
fn write_sections(page: &mut impl Write, text: &str) -> io::Result<()> {
    for line in text.lines() {
        if let Some(literal) = line.strip_prefix("  ") {
            writeln!(page, ".nf\n{}\n.fi", escape(literal))?;
        } else if let Some(heading) = line.strip_suffix(':') {
            writeln!(page, ".SH \"{}\"", heading.to_uppercase())?;
        } else if line.is_empty() {
            writeln!(page, ".sp")?;
        } else {
            writeln!(page, "{}", escape(line))?;
        }
    }
    Ok(())
}

/// Escapes a line for roff, so that a command can be copied from the page as it was typed.
fn escape(line: &str) -> String {
    let escaped = line
        .replace('\\', "\\e")
        .replace('-', "\\-")
        .replace('\'', "\\(aq")
        .replace('`', "\\(ga");
    format!("\\&{escaped}")
}
