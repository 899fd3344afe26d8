//! Better tips than clap's own, for a word that a command does not know.

use clap::{
    Command, Error,
    builder::StyledStr,
    error::{ContextKind, ContextValue, ErrorKind},
};

/// A shorter word is part of too many flags to suggest any.
const SHORTEST_WORD: usize = 3;

/// clap advises putting `--` before an unknown flag, which would only make a scenario of it.
pub fn with_better_tip(mut error: Error, command: &Command) -> Error {
    let (ErrorKind::UnknownArgument, Some(ContextValue::String(word))) =
        (error.kind(), error.get(ContextKind::InvalidArg))
    else {
        return error;
    };
    let mut tips: Vec<StyledStr> = Vec::new();
    if let Some(name) = word.strip_prefix("--")
        && name.len() >= SHORTEST_WORD
        && error.get(ContextKind::SuggestedArg).is_none()
    {
        let flags = command.get_arguments().filter_map(|it| it.get_long());
        let alike: Vec<_> = flags.filter(|flag| flag.contains(name)).collect();
        if !alike.is_empty() {
            tips.push(format!("similar flags exist: --{}", alike.join(", --")).into());
        }
    }
    if command.get_arguments().any(|it| it.is_last_set()) {
        tips.push("if it is part of your command, put `--` before that command".into());
    }
    if !tips.is_empty() {
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(tips));
    }
    error
}
