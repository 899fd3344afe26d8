//! Masks whatever looks like a secret, because journals and reports get passed around.

pub const MASK: &str = "***";

/// A flag, variable or header whose name contains one of these has a secret for its value.
const SECRET_NAMES: [&str; 10] = [
    "token",
    "pass",
    "pwd",
    "secret",
    "credential",
    "auth",
    "cookie",
    "apikey",
    "api-key",
    "api_key",
];
/// The flags by which curl, sshpass and their like take a password.
const LOGIN_FLAGS: [&str; 3] = ["-u", "--user", "-p"];

fn is_secret_name(name: &str) -> bool {
    let name = name.to_lowercase();
    LOGIN_FLAGS.contains(&name.as_str()) || SECRET_NAMES.iter().any(|it| name.contains(it))
}

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || "-_.".contains(c)
}

/// Whether the word is a flag whose secret value is the next word.
pub fn is_secret_flag(word: &str) -> bool {
    word.starts_with('-') && word.chars().all(is_name_character) && is_secret_name(word)
}

/// Masks the secrets in one word, which may be a whole shell line. Quoting hides where a secret
/// ends in such a line, so everything after its name is masked.
pub fn mask_within(word: &str) -> String {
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
