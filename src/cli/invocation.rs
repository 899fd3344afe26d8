//! This process's command line, as a journal records it. Journals and reports get passed around, so
//! whatever looks like a secret is masked.

use std::path::Path;

use crate::{journal::Invocation, text::clip};

const MASK: &str = "***";
/// These keep the journal's first line short enough to be read back.
const MAX_WORDS: usize = 500;
const MAX_WORD_CHARS: usize = 1000;

/// A flag, variable or header whose name contains one of these has a secret for its value.
const SECRET_NAMES: [&str; 9] = [
    "token",
    "pass",
    "pwd",
    "secret",
    "credential",
    "authorization",
    "apikey",
    "api-key",
    "api_key",
];
/// The flags by which curl, sshpass and their like take a password.
const LOGIN_FLAGS: [&str; 3] = ["-u", "--user", "-p"];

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

fn is_secret_name(name: &str) -> bool {
    let name = name.to_lowercase();
    LOGIN_FLAGS.contains(&name.as_str()) || SECRET_NAMES.iter().any(|it| name.contains(it))
}

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || "-_.".contains(c)
}

/// Whether the word is a flag whose secret value is the next word.
fn is_secret_flag(word: &str) -> bool {
    word.starts_with('-') && word.chars().all(is_name_character) && is_secret_name(word)
}

/// Masks the secrets in one word, which may be a whole shell line. Quoting hides where a secret
/// ends in such a line, so everything after its name is masked.
fn mask_within(word: &str) -> String {
    let word = mask_logins_in_urls(word);
    let mut end = 0;
    for piece in word.split_inclusive(|c| !is_name_character(c)) {
        end += piece.len();
        let name = piece.trim_end_matches(|c| !is_name_character(c));
        // In JSON, a quotation mark stands between a name and its colon.
        let is_assigned = piece.ends_with(['=', ':']) || word[end..].starts_with(':');
        let is_flag_with_value = name.starts_with('-') && piece.ends_with(char::is_whitespace);
        if (is_assigned || is_flag_with_value) && is_secret_name(name) {
            return format!("{}{MASK}", &word[..end]);
        }
    }
    word
}

/// Masks the `user:password` of each `scheme://user:password@host`.
fn mask_logins_in_urls(word: &str) -> String {
    let mask_login = |piece: &str| {
        let (scheme, rest) = piece.split_once("://")?;
        let (_, host) = rest.rsplit_once('@')?;
        Some(format!("{scheme}://{MASK}@{host}"))
    };
    word.split_inclusive(char::is_whitespace)
        .map(|piece| mask_login(piece).unwrap_or_else(|| piece.to_owned()))
        .collect()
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
