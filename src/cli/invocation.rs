//! This process's command line, as a journal records it. Journals and reports get passed around, so
//! whatever looks like a secret is masked.

use std::path::Path;

use crate::{
    journal::{
        Invocation,
        secrets::{MASK, is_secret_flag, mask_within},
    },
    text::clip,
};

/// These keep the journal's first line short enough to be read back.
const MAX_WORDS: usize = 500;
const MAX_WORD_CHARS: usize = 1000;

/// The words of this process's command line, with nothing masked.
pub fn typed_words() -> Vec<String> {
    let words = std::env::args_os().map(|word| word.to_string_lossy().into_owned());
    words.collect()
}

pub fn of_this_process() -> Invocation {
    of(&typed_words())
}

fn of(words: &[String]) -> Invocation {
    let mut command = Vec::new();
    let mut follows_secret_flag = false;
    for word in words.iter().take(MAX_WORDS) {
        if follows_secret_flag {
            command.push(MASK.to_owned());
        } else {
            command.push(clip(&mask_within(word), MAX_WORD_CHARS));
        }
        follows_secret_flag = is_secret_flag(word);
    }
    if words.len() > MAX_WORDS {
        command.push("…".to_owned());
    }
    Invocation {
        command,
        built_in_sender: uses_built_in_sender(words),
    }
}

/// Whether this is `demo`, or `run` with this program's `gmlc` or `smsc` as its command.
fn uses_built_in_sender(words: &[String]) -> bool {
    if words.get(1).is_some_and(|word| word == "demo") {
        return true;
    }
    let mut command = words.iter().skip_while(|word| *word != "--").skip(1);
    let (Some(program), Some(subcommand)) = (command.next(), command.next()) else {
        return false;
    };
    let is_this_program = Some(program) == words.first()
        || Path::new(program).file_stem() == Some("eclips-sim".as_ref());
    is_this_program && matches!(subcommand.as_str(), "gmlc" | "smsc")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The invocation of these words, which are separated by `|`.
    fn invocation(words: &str) -> Invocation {
        of(&words.split('|').map(String::from).collect::<Vec<_>>())
    }

    #[test]
    fn secrets_are_masked_and_other_words_are_kept() {
        for (typed, recorded) in [
            ("run|--token|a b|fig09", "run|--token|***|fig09"),
            ("--password=é|--https", "--password=***|--https"),
            ("--|env|DB_PASSWORD=x|./go", "--|env|DB_PASSWORD=***|./go"),
            ("sh|-c|go --pwd 'a b' -v", "sh|-c|go --pwd ***"),
            ("curl|-u|me:x|-s", "curl|-u|***|-s"),
            ("-H|Authorization: Bearer x", "-H|Authorization:***"),
            (r#"-d|{"secret": "x"}"#, r#"-d|{"secret"***"#),
            ("http://me:x@gmlc/call", "http://***@gmlc/call"),
            ("http://gmlc/?a=1&token=x", "http://gmlc/?a=1&token=***"),
            ("passing.yaml|--seed|7", "passing.yaml|--seed|7"),
        ] {
            assert_eq!(invocation(typed).command.join("|"), recorded);
        }
    }

    #[test]
    fn a_long_command_is_cut_short() {
        let command = of(&vec!["x".repeat(5000); 900]).command;
        assert_eq!(command.len(), MAX_WORDS + 1);
        assert_eq!(command[0].chars().count(), MAX_WORD_CHARS + 1);
    }

    #[test]
    fn only_this_program_counts_as_the_built_in_sender() {
        for (typed, expected) in [
            ("sim|demo", true),
            ("sim|run|aml|--|sim|smsc", true),
            ("sim|run|fig09|--|/bin/eclips-sim|gmlc|--bug|no-retry", true),
            ("sim|run|fig09|--|./acme|gmlc", false),
            ("sim|serve", false),
        ] {
            assert_eq!(invocation(typed).built_in_sender, expected, "{typed}");
        }
    }
}
