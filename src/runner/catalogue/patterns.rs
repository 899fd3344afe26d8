//! Shell patterns for the names of scenarios, given in flags or in files.

use std::path::Path;

use crate::{
    Error, files,
    scenario::builtin,
    text::{self, clip, closest_spelling},
};

const MAX_FILE_BYTES: usize = 256 << 10;
/// The most characters of a pattern that an error quotes.
const MAX_QUOTED: usize = 80;

struct Pattern {
    text: String,
    glob: glob::Pattern,
    /// The flag that gave it, or its file and line.
    place: String,
}

impl Pattern {
    fn new(text: &str, place: String) -> Result<Self, Error> {
        // Shells take `[^...]` as well as `[!...]`, and the crate takes only the second.
        match glob::Pattern::new(&text.replace("[^", "[!")) {
            Ok(glob) => Ok(Self {
                text: text.to_owned(),
                glob,
                place,
            }),
            Err(error) => Err(Error::new(
                format!(
                    "{place}: `{}` is not a pattern: {}",
                    clip(text, MAX_QUOTED),
                    error.msg
                ),
                "use a single `*` for any text, `?` for one character, and `[...]` for one of a set",
            )),
        }
    }

    /// A built-in scenario is also matched by its short name, such as `fig09`.
    fn matches(&self, name: &str) -> bool {
        let any_case = glob::MatchOptions {
            case_sensitive: false,
            ..glob::MatchOptions::new()
        };
        self.text == name
            || self.glob.matches_with(name, any_case)
            || self.glob.matches_with(short_name(name), any_case)
    }
}

fn short_name(name: &str) -> &str {
    builtin::find(name).map_or(name, |builtin| builtin.short_name())
}

/// The patterns that one flag was given.
pub struct Patterns(Vec<Pattern>);

impl Patterns {
    /// Each argument is a pattern or `@FILE`. Returns `None` if the flag was not given.
    pub fn read(flag: &str, arguments: &[String]) -> Result<Option<Self>, Error> {
        if arguments.is_empty() {
            return Ok(None);
        }
        let mut patterns = Vec::new();
        for argument in arguments {
            match argument.strip_prefix('@') {
                Some(path) => patterns.extend(read_file(Path::new(path))?),
                None => patterns.push(Pattern::new(argument.trim(), flag.to_owned())?),
            }
        }
        Ok(Some(Self(patterns)))
    }

    pub fn matches(&self, name: &str) -> bool {
        self.0.iter().any(|pattern| pattern.matches(name))
    }

    /// It is an error if a pattern matches none of `names`.
    pub fn check_each_matches(&self, names: &[&str]) -> Result<(), Error> {
        let matches_nothing = |pattern: &&Pattern| !names.iter().any(|name| pattern.matches(name));
        let Some(pattern) = self.0.iter().find(matches_nothing) else {
            return Ok(());
        };
        let guess = closest_spelling(&pattern.text, names.iter().map(|name| short_name(name)))
            .map(|name| format!("the nearest name is `{name}`; "))
            .unwrap_or_default();
        Err(Error::new(
            format!(
                "{}: `{}` matches none of the scenarios that were named",
                pattern.place,
                clip(&pattern.text, MAX_QUOTED)
            ),
            format!("{guess}`eclips-sim scenarios SUITE` lists the scenarios in a suite"),
        ))
    }

    /// Describes each pattern that matches neither one of `names` nor a built-in scenario.
    pub fn unknown(&self, names: &[&str]) -> Vec<String> {
        let is_known = |pattern: &Pattern| {
            names.iter().any(|name| pattern.matches(name))
                || builtin::all().any(|builtin| pattern.matches(builtin.name))
        };
        let unknown = self.0.iter().filter(|pattern| !is_known(pattern));
        unknown
            .map(|it| format!("{}: `{}`", it.place, clip(&it.text, MAX_QUOTED)))
            .collect()
    }
}

fn read_file(path: &Path) -> Result<Vec<Pattern>, Error> {
    let bytes = files::read_bounded(path, MAX_FILE_BYTES)?;
    if bytes.len() > MAX_FILE_BYTES {
        return Err(Error::new(
            format!("{} is over the limit of 256 KiB", path.display()),
            "give a text file with one pattern on each line",
        ));
    }
    // An old Windows editor saves an accent, most likely in a comment, in its own encoding.
    let text = text::decode(&bytes, encoding_rs::UTF_8)
        .or_else(|_| text::decode(&bytes, encoding_rs::WINDOWS_1252))
        .map_err(|error| {
            let (line, _) = text::line_and_column_after(&error.before);
            Error::new(
                format!(
                    "{}, line {line}: this is not valid {}",
                    path.display(),
                    error.encoding
                ),
                "save the file as UTF-8",
            )
        })?;
    parse(&text, &path.display().to_string())
}

/// Reads one pattern from each line that has more than a comment.
fn parse(text: &str, file: &str) -> Result<Vec<Pattern>, Error> {
    let mut patterns = Vec::new();
    for (index, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
        let pattern = without_comment(line).trim();
        if !pattern.is_empty() {
            patterns.push(Pattern::new(
                pattern,
                format!("{file}, line {}", index + 1),
            )?);
        }
    }
    Ok(patterns)
}

/// As in a shell, a `#` begins a comment only at the start of a word.
fn without_comment(line: &str) -> &str {
    let mut before_each_hash = line.match_indices('#').map(|(index, _)| &line[..index]);
    before_each_hash
        .find(|before| before.is_empty() || before.ends_with(char::is_whitespace))
        .unwrap_or(line)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_as_in_a_shell_and_by_short_name() {
        for (text, name, expected) in [
            ("status-*", "status-500", true),
            ("status-50?", "status-599", false),
            ("status-50[02]", "status-502", true),
            ("status-50[^02]", "status-502", false),
            ("status-50[!02]", "status-504", true),
            ("status", "status-500", false),
            ("FIG09", "fig09-connection-failure", true),
            ("mine [1]", "mine [1]", true),
        ] {
            let pattern = Pattern::new(text, String::new()).unwrap();
            assert_eq!(pattern.matches(name), expected, "{text} and {name}");
        }
    }

    #[test]
    fn a_file_may_have_comments_blank_lines_and_any_line_ending() {
        let patterns = parse("# why\r\n\r\n  reset\t# soon\rbug#7\nclose", "list").unwrap();
        let read: Vec<_> = patterns
            .iter()
            .map(|pattern| format!("{}: {}", pattern.place, pattern.text))
            .collect();
        assert_eq!(
            read,
            [
                "list, line 3: reset",
                "list, line 4: bug#7",
                "list, line 5: close"
            ]
        );
    }
}
