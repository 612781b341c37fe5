//! TOML values that know their key and line, so that every error can name both.

use std::ops::Range;
use std::path::Path;

use plaque_core::internal::laws::Laws;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::text::check_memory;
use crate::Error;
use crate::number::parse_number;
use crate::plan::{Input, names};

/// Far more than any sweep needs. It bounds the names that a file can leave in memory.
const MOST_NAMES: usize = 200;
/// Room for as many treatments as can be solved.
const MOST_TABLES: u64 = 500_000;
/// Room for as many different numbers as fit into a sweep file.
const MOST_VALUES: u64 = 4_000_000;

pub struct Document<'a> {
    pub path: &'a Path,
    text: String,
    size: Size,
}

/// What the parser's memory grows with. It takes some hundred times the bytes of a short value.
#[derive(Default)]
struct Size {
    /// With the lists.
    tables: u64,
    /// With the lines.
    values: u64,
    /// The dots in the last word. In a key, each makes a table.
    dots: u64,
}

impl Size {
    /// Takes a letter outside strings and comments.
    fn count(&mut self, letter: char) {
        match letter {
            '.' => self.dots += 1,
            '{' | '[' => self.tables += 1,
            '=' | ']' => self.tables += std::mem::take(&mut self.dots),
            ',' | '\n' => self.dots = 0,
            _ => {}
        }
        self.values += u64::from(matches!(letter, ',' | '=' | '\n' | '#'));
    }

    fn check(&self) -> Result<(), String> {
        let fix = "use ranges, `every` and `count`, or a point table";
        if self.tables > MOST_TABLES {
            return Err(format!("it has more than {MOST_TABLES} tables and lists; {fix}"));
        }
        if self.values > MOST_VALUES {
            return Err(format!("it has more than {MOST_VALUES} values and lines; {fix}"));
        }
        check_memory(1000 * self.tables + 300 * self.values, fix)
    }
}

impl<'a> Document<'a> {
    /// Outside strings and comments, spells out Greek letters, which TOML does not allow in a bare
    /// key, and undoes what word processors do to spaces, minus signs and quotes.
    pub fn new(path: &'a Path, original: &str) -> Self {
        let mut text = String::with_capacity(original.len());
        let mut closer = None;
        let mut is_escaped = false;
        let mut size = Size::default();
        for letter in original.chars() {
            match (closer, letter) {
                (None, '“' | '„') => {
                    closer = Some('”');
                    text.push('"');
                }
                (Some('”'), '”' | '“') => {
                    closer = None;
                    text.push('"');
                }
                (None, '\u{a0}') => text.push(' '),
                (None, '−') => text.push('-'),
                (None, _) => {
                    size.count(letter);
                    closer = if letter == '#' {
                        Some('\n')
                    } else {
                        Some(letter).filter(|c| matches!(c, '"' | '\''))
                    };
                    text.push_str(
                        names::spelt_out(letter).unwrap_or(letter.encode_utf8(&mut [0; 4])),
                    );
                }
                (Some(end), _) => {
                    closer = Some(end).filter(|_| is_escaped || (letter != end && letter != '\n'));
                    is_escaped = end == '"' && letter == '\\' && !is_escaped;
                    text.push(letter);
                }
            }
        }
        Self { path, text, size }
    }

    pub fn parse(&self) -> Result<Spanned<DeValue<'_>>, Error> {
        self.size.check().map_err(|problem| Error::input(self.path, None, problem))?;
        let table = DeTable::parse(&self.text).map_err(|error| {
            let line = error.span().map(|span| self.line_of(span.start));
            let shown = line.and_then(|line| self.text.lines().nth(line - 1)).unwrap_or_default();
            let problem = format!(
                "{} in `{}`; write TOML, such as gamma = 0.25 or branch = \"low\", and each key once",
                error.message().trim_end(),
                names::excerpt(shown.trim()),
            );
            Error::input(self.path, line, problem)
        })?;
        Ok(Spanned::new(table.span(), DeValue::Table(table.into_inner())))
    }

    fn line_of(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }
}

#[derive(Clone)]
pub struct Entry<'a> {
    document: &'a Document<'a>,
    /// The dotted path to the value.
    key: String,
    value: &'a DeValue<'a>,
    span: Range<usize>,
}

/// The entries of a table in file order, each with the index of its key among the allowed ones.
pub struct Section<'a> {
    keys: Vec<&'static str>,
    pub entries: Vec<(usize, Entry<'a>)>,
}

impl<'a> Section<'a> {
    pub fn get(&self, key: &str) -> Option<&Entry<'a>> {
        self.entries.iter().find(|(index, _)| self.keys[*index] == key).map(|(_, entry)| entry)
    }
}

impl<'a> Entry<'a> {
    pub fn root(document: &'a Document<'a>, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { document, key: String::new(), value: value.get_ref(), span: value.span() }
    }

    pub fn error(&self, problem: impl std::fmt::Display) -> Error {
        let separator = if self.key.is_empty() { "" } else { ": " };
        let line = self.document.line_of(self.span.start);
        Error::input(self.document.path, Some(line), format!("{}{separator}{problem}", self.key))
    }

    fn expected(&self, what: &str) -> Error {
        self.error(format!("found a value of type {}; write {what}", self.value.type_str()))
    }

    pub fn is_table(&self) -> bool {
        self.value.is_table()
    }

    pub fn is_list(&self) -> bool {
        self.value.is_array()
    }

    /// The table's entries. Any key but the given ones is an error.
    pub fn section(&self, keys: &[&'static str]) -> Result<Section<'a>, Error> {
        let table = self
            .value
            .as_table()
            .ok_or_else(|| self.expected(&format!("a section, [{}]", self.key)))?;
        let mut entries: Vec<(usize, Entry)> = Vec::new();
        for (key, value) in table {
            let at_key = Self { span: key.span(), ..self.clone() };
            let index =
                names::choose("key", key.get_ref(), keys).map_err(
                    |problem| match names::parameter(key.get_ref()) {
                        Ok(parameter) => at_key.error(format!(
                            "`{}` belongs under [parameters] or [axes]",
                            parameter.name()
                        )),
                        Err(_) => at_key.error(Laws::hint(key.get_ref()).unwrap_or(problem)),
                    },
                )?;
            if entries.iter().any(|(other, _)| *other == index) {
                return Err(at_key.error(format!("`{}` is given twice; remove one", keys[index])));
            }
            let key = format!("{}.{}", self.key, keys[index]).trim_start_matches('.').into();
            entries.push((
                index,
                Self { document: self.document, key, value: value.get_ref(), span: value.span() },
            ));
        }
        entries.sort_by_key(|(_, entry)| entry.span.start);
        Ok(Section { keys: keys.into(), entries })
    }

    /// The entries of a table with any keys, in file order.
    pub fn named(&self) -> Result<Vec<(&'a str, Self)>, Error> {
        let table = self
            .value
            .as_table()
            .ok_or_else(|| self.expected(&format!("a section, [{}]", self.key)))?;
        if table.len() > MOST_NAMES {
            return Err(self.error(format!("there are more than {MOST_NAMES} names; use fewer")));
        }
        let mut entries = Vec::new();
        for (name, value) in table {
            let name: &'a str = name.get_ref();
            let key = format!("{}.{}", self.key, names::excerpt(name));
            entries.push((
                name,
                Self { document: self.document, key, value: value.get_ref(), span: value.span() },
            ));
        }
        entries.sort_by_key(|(_, entry)| entry.span.start);
        Ok(entries)
    }

    /// The entries of a table whose keys are parameters or names of the user's.
    pub fn inputs(&self) -> Result<Vec<(Input, Self)>, Error> {
        let mut entries: Vec<(Input, Self)> = Vec::new();
        for (name, entry) in self.named()? {
            let at_key = Self { span: entry.span.clone(), ..self.clone() };
            let input = names::input(name).map_err(|problem| at_key.error(problem))?;
            if entries.iter().any(|(other, _)| *other == input) {
                return Err(at_key.error(format!("`{}` is given twice; remove one", input.name)));
            }
            entries.push((input, Self { key: format!("{}.{}", self.key, input.name), ..entry }));
        }
        Ok(entries)
    }

    pub fn items(&self, what: &str) -> Result<impl Iterator<Item = Self>, Error> {
        let array = self.value.as_array().ok_or_else(|| self.expected(what))?;
        Ok(array.iter().map(|item| Self {
            value: item.get_ref(),
            span: item.span(),
            ..self.clone()
        }))
    }

    /// The value as it was typed.
    pub fn source(&self) -> &str {
        self.document.text.get(self.span.clone()).unwrap_or_default()
    }

    pub fn number(&self) -> Result<f64, Error> {
        match self.value {
            DeValue::Integer(n) if n.radix() == 10 => parse_number(n.as_str()),
            DeValue::Float(x) => parse_number(x.as_str()),
            _ => return Err(self.expected("one decimal number without quotes, such as 0.25")),
        }
        .map_err(|error| self.error(error))
    }

    /// The text, if it is a string. Unlike an error, this costs no search for the line.
    pub fn formula(&self) -> Option<&'a str> {
        self.value.as_str()
    }

    /// Whether it is a table with exactly this key.
    pub fn spells(&self, key: &str) -> bool {
        self.value.as_table().is_some_and(|table| table.keys().any(|own| own.get_ref() == key))
    }

    pub fn text(&self) -> Result<&'a str, Error> {
        self.value.as_str().ok_or_else(|| self.expected("a word in double quotes"))
    }

    pub fn flag(&self) -> Result<bool, Error> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    /// The index of the option that the value names.
    pub fn choice(&self, options: &[&str]) -> Result<usize, Error> {
        names::choose("value", self.text()?, options).map_err(|problem| self.error(problem))
    }
}
