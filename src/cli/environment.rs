//! Lets an environment variable set any flag.

use clap::{Arg, ArgAction, Command, builder::BoolishValueParser};

pub fn with_variables(command: Command) -> Command {
    command
        .mut_args(add_variable)
        .mut_args(ignore_empty_variable)
}

/// Lets `ECLIPS_SIM_SOME_FLAG` set `--some-flag`, unless the flag has a variable of its own.
fn add_variable(arg: Arg) -> Arg {
    let (Some(long), None) = (arg.get_long(), arg.get_env()) else {
        return arg;
    };
    let variable = format!("ECLIPS_SIM_{}", long.replace('-', "_").to_uppercase());
    let arg = arg.env(variable).hide_env(true);
    if matches!(arg.get_action(), ArgAction::SetTrue) {
        arg.value_parser(BoolishValueParser::new())
    } else {
        arg
    }
}

/// Docker Compose's `${NAME:-}` sets a variable to the empty string, and means it to be unset.
fn ignore_empty_variable(arg: Arg) -> Arg {
    match arg.get_env().and_then(std::env::var_os) {
        Some(value) if value.is_empty() => arg.env(None),
        _ => arg,
    }
}
