//! The `key=value` fields of an AML text, which are separated by semicolons.

/// The start of `text`, to quote in a finding. An AML text has only visible ASCII characters. Any
/// other is written as an escape, because it may be invisible or look like one of those.
pub fn quote(text: &str, max_characters: usize) -> String {
    let mut quoted = String::new();
    for character in text.chars().take(max_characters) {
        if character.is_ascii_graphic() {
            quoted.push(character);
        } else {
            quoted.extend(character.escape_unicode());
        }
    }
    if text.chars().count() > max_characters {
        quoted.push('…');
    }
    quoted
}

#[derive(Clone, Copy)]
pub struct Fields<'a> {
    text: &'a str,
}

impl<'a> Fields<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text }
    }

    /// The length of the whole text.
    pub fn character_count(self) -> usize {
        self.text.chars().count()
    }

    /// The first value of `key`. Any later ones are ignored.
    pub fn first(self, key: &'static str) -> Option<&'a str> {
        self.values(key).next()
    }

    /// Parses the value of `key`, if it has one. Two values are an error, because either could be
    /// the one meant. `expected` describes what `parse` accepts, for the error message.
    pub fn optional<T>(
        self,
        key: &'static str,
        expected: &str,
        parse: impl Fn(&'a str) -> Option<T>,
    ) -> Result<Option<T>, String> {
        let mut values = self.values(key);
        let Some(value) = values.next() else {
            return Ok(None);
        };
        if values.next().is_some() {
            return Err(format!("the key `{key}` is given twice"));
        }
        match parse(value) {
            Some(parsed) => Ok(Some(parsed)),
            None => Err(format!("`{key}={}` is not {expected}", quote(value, 40))),
        }
    }

    pub fn required<T>(
        self,
        key: &'static str,
        expected: &str,
        parse: impl Fn(&'a str) -> Option<T>,
    ) -> Result<T, String> {
        self.optional(key, expected, parse)?.ok_or_else(|| {
            format!(
                "the key `{key}` is missing: the text ends after {} characters, and may have been \
                 cut short",
                self.character_count()
            )
        })
    }

    fn values(self, key: &'static str) -> impl Iterator<Item = &'a str> {
        self.text
            .split(';')
            .filter_map(|field| field.split_once('='))
            .filter(move |(name, _)| name.trim() == key)
            .map(|(_, value)| value.trim())
    }
}
