//! What is wrong with the user's input.

use crate::Site;

/// Bad input. Its site, if any, names a file of the program being built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Diagnostic {
    pub message: String,
    pub site: Option<Site>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Diagnostic {
        Diagnostic { message: message.into(), site: None, help: None }
    }

    pub fn at(site: Site, message: impl Into<String>) -> Diagnostic {
        Diagnostic { site: Some(site), ..Diagnostic::new(message) }
    }

    pub fn with_help(self, help: impl Into<Option<String>>) -> Diagnostic {
        Diagnostic { help: help.into(), ..self }
    }
}

/// A "did you mean" for the known names that are closest to a misspelt one.
pub fn near_names<'a>(wanted: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let wanted = wanted.to_lowercase();
    let mut near: Vec<(usize, &str)> = known
        .into_iter()
        .map(|name| (strsim::damerau_levenshtein(&wanted, &name.to_lowercase()), name))
        .filter(|&(distance, name)| {
            distance <= wanted.len().div_ceil(3) || (wanted.len() > 2 && name.contains(&wanted))
        })
        .collect();
    near.sort_unstable();
    near.dedup();
    let names: Vec<String> = near.iter().take(3).map(|(_, name)| format!("`{name}`")).collect();
    (!names.is_empty()).then(|| format!("did you mean {}?", names.join(" or ")))
}

/// Keeps the user's text from steering the terminal.
pub fn printable(text: &str) -> String {
    if !text.contains(char::is_control) {
        return text.into();
    }
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::near_names;

    #[test]
    fn suggests_only_close_names() {
        let known = ["read_header", "write_body", "main"];
        assert_eq!(near_names("read_haeder", known).as_deref(), Some("did you mean `read_header`?"));
        assert_eq!(near_names("checksum", known), None);
    }
}
