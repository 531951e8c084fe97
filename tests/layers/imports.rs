//! Finds the paths into the crate that each source file names.

use std::collections::BTreeMap;
use std::path::Path;

use crate::tokens::{Token, is_in_name, lex};

/// The names from the crate's root to a module.
pub type Module = Vec<String>;

#[derive(Clone)]
pub struct Import {
    /// The module of the file.
    pub from: Module,
    /// From the crate's root.
    pub path: Vec<String>,
    /// The name under which a `use` binds it.
    alias: Option<String>,
    /// Whether it is compiled only for tests.
    pub in_test: bool,
}

impl std::fmt::Display for Import {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} uses crate::{}",
            self.from.join("::"),
            self.path.join("::")
        )
    }
}

/// Every file but `lib.rs` and `main.rs`, with its imports.
pub struct Tree(BTreeMap<Module, Vec<Import>>);

impl Tree {
    pub fn of_the_crate() -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let (mut unread, mut files) = (vec![root.clone()], Vec::new());
        while let Some(path) = unread.pop() {
            let name = path
                .strip_prefix(&root)
                .unwrap()
                .to_str()
                .unwrap()
                .replace('\\', "/");
            if path.is_dir() {
                unread.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            } else if name.ends_with(".rs") && name != "lib.rs" && name != "main.rs" {
                files.push((name, std::fs::read_to_string(path).unwrap()));
            }
        }
        Self::new(files.iter().map(|(name, text)| (&**name, &**text)))
    }

    /// From each file's path under `src` and its text.
    pub fn new<'a>(files: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let module = |name: &str| -> Module {
            let name = name.trim_end_matches(".rs").trim_end_matches("/mod");
            name.split('/').map(String::from).collect()
        };
        let files: BTreeMap<_, _> = files
            .into_iter()
            .map(|(name, text)| (module(name), text))
            .collect();
        let scan = |(module, text): (&Module, &&str)| {
            let mut scanner = Scanner {
                files: &files,
                file: module,
                imports: Vec::new(),
            };
            let mut rest = *text;
            let tokens = lex(&mut rest);
            assert!(rest.is_empty(), "{module:?} has a bracket too many");
            scanner.scan(&tokens, module, module.iter().any(|name| name == "tests"));
            (module.clone(), scanner.imports)
        };
        Self(files.iter().map(scan).collect())
    }

    pub fn modules(&self) -> impl Iterator<Item = &Module> {
        self.0.keys()
    }

    pub fn imports(&self) -> Vec<Import> {
        self.0.values().flatten().cloned().collect()
    }

    /// The file that defines what a path names, through any `use` that passes it on.
    pub fn owner(&self, path: &[String]) -> Module {
        let length = (1..=path.len()).rfind(|&length| self.0.contains_key(&path[..length]));
        let (module, rest) = path.split_at(length.unwrap_or(0));
        let passes_it_on = |import: &&Import| {
            rest.first()
                .is_some_and(|name| import.alias.as_ref() == Some(name))
                && !path.starts_with(&import.path)
        };
        match self.0.get(module).into_iter().flatten().find(passes_it_on) {
            Some(import) => self.owner(&[&import.path, &rest[1..]].concat()),
            None => module.into(),
        }
    }
}

struct Scanner<'a> {
    files: &'a BTreeMap<Module, &'a str>,
    file: &'a Module,
    imports: Vec<Import>,
}

fn is(token: Option<&Token>, text: &str) -> bool {
    token.is_some_and(|token| token.word() == text)
}

/// Takes a path, or a tree of them in braces, off the front of `tokens`. Gives each with its alias.
fn take_paths(tokens: &mut &[Token], mut path: Vec<String>) -> Vec<(Vec<String>, Option<String>)> {
    loop {
        match tokens.split_first() {
            Some((Token::Word(name), rest)) if name.starts_with(is_in_name) => {
                path.push(name.clone());
                *tokens = rest;
            }
            Some((Token::Group('{', inner), rest)) => {
                *tokens = rest;
                let branches = inner
                    .split(|token| token.word() == ",")
                    .filter(|branch| !branch.is_empty());
                return branches
                    .flat_map(|mut branch| take_paths(&mut branch, path.clone()))
                    .collect();
            }
            _ => return vec![(path, None)],
        }
        if !is(tokens.first(), "::") {
            path.retain(|name| name != "self");
            let alias = match tokens.get(1) {
                Some(alias) if is(tokens.first(), "as") => Some(alias.word().into()),
                _ => path.last().cloned(),
            };
            return vec![(path, alias)];
        }
        *tokens = &tokens[1..];
    }
}

/// Whether an attribute is `cfg(test)` or `cfg(all(test, ..))`.
fn is_for_tests(attribute: &[Token]) -> bool {
    match attribute {
        [name, Token::Group('(', inner)] if ["cfg", "all"].contains(&name.word()) => {
            is(inner.first(), "test") || is_for_tests(inner)
        }
        _ => false,
    }
}

impl Scanner<'_> {
    /// `module` is the file's, or one that is written inline in it.
    fn scan(&mut self, all: &[Token], module: &Module, in_test: bool) {
        // Whether the item at hand has `#[cfg(test)]`.
        let (mut tokens, mut test_item) = (all, false);
        while let Some((first, rest)) = tokens.split_first() {
            let before = &all[..all.len() - tokens.len()];
            match first {
                Token::Word(name) if name.starts_with(is_in_name) && is(rest.first(), "::") => {
                    let is_use = is(before.last(), "use");
                    for (path, alias) in take_paths(&mut tokens, Vec::new()) {
                        self.note(module, path, alias.filter(|_| is_use), in_test || test_item);
                    }
                    continue;
                }
                Token::Word(word) => test_item &= word != ";" && word != ",",
                Token::Group(_, attribute) if is(before.last(), "#") => {
                    test_item |= is_for_tests(attribute)
                }
                // `pub(in path)` imports nothing.
                Token::Group(..) if is(before.last(), "pub") => {}
                Token::Group(bracket, tokens) => {
                    let mut inner = module.clone();
                    if let [.., keyword, name] = before
                        && keyword.word() == "mod"
                    {
                        inner.push(name.word().into());
                    }
                    self.scan(tokens, &inner, in_test || test_item);
                    test_item &= *bracket != '{';
                }
            }
            tokens = rest;
        }
    }

    /// Keeps a path if it leads into the crate.
    fn note(&mut self, module: &Module, path: Vec<String>, alias: Option<String>, in_test: bool) {
        let ups = path.iter().take_while(|name| *name == "super").count();
        let path = match path.first().map(String::as_str) {
            Some("crate") => path[1..].into(),
            Some("super") => [&module[..module.len() - ups], &path[ups..]].concat(),
            Some(_) if self.files.contains_key(&[module, &path[..1]].concat()) => {
                [module, &path[..]].concat()
            }
            _ => return,
        };
        self.imports.push(Import {
            from: self.file.clone(),
            path,
            alias,
            in_test,
        });
    }
}
