//! Just enough of a Rust lexer to find paths: comments and literals are dropped.

pub enum Token {
    /// A name, a number, `::` or one other mark.
    Word(String),
    /// The opening bracket, and what lies between it and its match.
    Group(char, Vec<Token>),
}

impl Token {
    pub fn word(&self) -> &str {
        match self {
            Self::Word(word) => word,
            Self::Group(..) => "",
        }
    }
}

pub fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The length of the comment or literal that `text` starts with, if it does.
fn skipped(text: &str) -> Option<usize> {
    let through = |from: usize, end: &str| {
        text[from..]
            .find(end)
            .map_or(text.len(), |at| from + at + end.len())
    };
    let mut chars = text.char_indices();
    match chars.next()?.1 {
        '/' if text.starts_with("//") => Some(through(2, "\n")),
        '/' if text.starts_with("/*") => Some(through(2, "*/")),
        '"' => loop {
            match chars.next()? {
                (at, '"') => break Some(at + 1),
                (_, '\\') => _ = chars.next(),
                _ => {}
            }
        },
        // Without a closing quote it is a lifetime.
        '\'' => match (chars.next()?.1, chars.next()?) {
            ('\\', _) => Some(through(3, "'")),
            (_, (at, '\'')) => Some(at + 1),
            _ => None,
        },
        _ => {
            let raw = text.strip_prefix("br").or(text.strip_prefix('r'))?;
            let body = raw.trim_start_matches('#').strip_prefix('"')?;
            let end = format!("\"{}", "#".repeat(raw.len() - body.len() - 1));
            Some(through(text.len() - body.len(), &end))
        }
    }
}

/// Takes tokens off `text`, up to a closing bracket or the end.
pub fn lex(text: &mut &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        if let Some(length) = skipped(text) {
            *text = &text[length..];
            continue;
        }
        let length = match text.find(|c| !is_in_name(c)).unwrap_or(text.len()) {
            0 if text.starts_with("::") => 2,
            0 => first.len_utf8(),
            name => name,
        };
        let word;
        (word, *text) = text.split_at(length);
        match first {
            '(' | '[' | '{' => tokens.push(Token::Group(first, lex(text))),
            ')' | ']' | '}' => break,
            _ if first.is_whitespace() => {}
            _ => tokens.push(Token::Word(word.into())),
        }
    }
    tokens
}
