//! The command line's grammar, made from the commands' declarations.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use clap_complete::Shell;
use risqc_base::options::{Given, Need};

use crate::app::frontend::{COMMANDS, CommandEntry, General, Kind, Spec, Spelling, Value};

const JOBS_NOTES: &str = "An ID may be shortened, or be the provider's own. Jobs are kept under \
    RISQC_HOME, by default in your data folder.\n\nExample:\n  \
    risqc jobs result ibm-3f9a --wait -o phases.mat";

pub(super) fn grammar() -> Command {
    let group = |name, about| {
        Command::new(name).about(about).subcommand_required(true).arg_required_else_help(true)
    };
    let mut root =
        group("risqc", "Compiles and simulates QAOA for reconfigurable intelligent surfaces")
            .version(risqc_base::runtime::VERSION)
            .max_term_width(100)
            .args(General::specs().iter().map(|spec| argument(spec).global(true)));
    for entry in &COMMANDS {
        root = match entry.name.split_once(' ') {
            None => root.subcommand(command(entry, entry.name)),
            Some((jobs, action)) => {
                if root.find_subcommand(jobs).is_none() {
                    root = root.subcommand(
                        group(jobs, "Follow, decode or cancel submitted jobs")
                            .after_help(JOBS_NOTES),
                    );
                }
                root.mut_subcommand(jobs, |jobs| jobs.subcommand(command(entry, action)))
            }
        };
    }
    let shell = Arg::new("shell").value_name("SHELL").help("The shell").required(true);
    let completions = Command::new("completions")
        .about("Print the completion script for a shell")
        .after_help(
            "Example:\n  risqc completions bash > ~/.local/share/bash-completion/completions/risqc",
        )
        .arg(shell.value_parser(value_parser!(Shell)));
    let folder = Arg::new("output")
        .short('o')
        .long("output")
        .value_name("DIR")
        .value_parser(value_parser!(PathBuf));
    let manual = Command::new("manual")
        .about("Print the manual page, or write one for every command")
        .after_help(
            "Examples:\n  risqc manual | man -l -\n  risqc manual -o ~/.local/share/man/man1",
        )
        .arg(folder.help("Write risqc.1, risqc-compile.1 and the rest into this folder"));
    root.subcommands([completions, manual])
}

fn command(entry: &CommandEntry, name: &'static str) -> Command {
    let command = Command::new(name).about(entry.about).hide(entry.hidden);
    let command = command.args(entry.specs().iter().map(argument));
    if entry.notes.is_empty() { command } else { command.after_help(entry.notes) }
}

/// Values stay text here: the declarations convert them, for every front end alike.
fn argument(spec: &Spec) -> Arg {
    let default = spec.default.iter().map(|default| format!(" [default: {default}]"));
    let help = Spelling::CommandLine.text(spec.help()) + &default.collect::<String>();
    let mut argument = Arg::new(spec.name)
        .help(help)
        .required(!matches!(spec.need, Need::Optional | Need::MoreOperands))
        .help_heading(spec.heading);
    if !spec.is_operand() {
        argument = argument
            .long(spec.name.replace('_', "-"))
            .short(spec.short)
            // Only Python needs a second name for one of its reserved words.
            .visible_aliases(spec.alias.filter(|alias| !alias.ends_with('_')));
    }
    if spec.kind == Kind::Switch {
        return argument
            .action(ArgAction::SetTrue)
            .conflicts_with_all((spec.name == "csv").then_some("json"));
    }
    let argument = argument
        .value_name(spec.placeholder.map_or_else(|| spec.name.to_uppercase(), String::from));
    match spec.kind {
        Kind::Choice(names) => {
            argument.value_parser(PossibleValuesParser::new(names)).ignore_case(true)
        }
        Kind::Path => argument.value_parser(value_parser!(PathBuf)),
        Kind::Paths => argument.value_parser(value_parser!(PathBuf)).action(ArgAction::Append),
        Kind::Text if spec.is_signed => argument.allow_hyphen_values(true),
        Kind::Real => argument.allow_hyphen_values(true),
        Kind::Whole => argument.allow_negative_numbers(true),
        Kind::Reals | Kind::Rows | Kind::Repeated => {
            argument.action(ArgAction::Append).allow_hyphen_values(true)
        }
        Kind::Names => argument.action(ArgAction::Append),
        _ => argument,
    }
}

/// What was typed for each of `specs`.
pub(super) fn given(specs: &[Spec], matches: &ArgMatches) -> Given {
    let typed = specs
        .iter()
        .filter(|spec| matches.value_source(spec.name) == Some(ValueSource::CommandLine));
    let value = |spec: &Spec| {
        let texts = || matches.get_many::<String>(spec.name).into_iter().flatten().cloned();
        let paths = || matches.get_many(spec.name).into_iter().flatten().cloned().map(Value::Path);
        match spec.kind {
            Kind::Switch => Value::Switch(true),
            Kind::Path => Value::Path(matches.get_one(spec.name).cloned().unwrap_or_default()),
            Kind::Paths => Value::List(paths().collect()),
            Kind::Rows | Kind::Repeated => Value::List(texts().map(Value::Text).collect()),
            _ => Value::Text(texts().collect::<Vec<_>>().join(",")),
        }
    };
    typed.map(|spec| (spec.name, value(spec))).collect()
}
