//! The TOML manifest: settings for everything, for each target, and for what each rule matches.

use std::ops::Range;

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};
use unicode_normalization::UnicodeNormalization;

use super::settings::{self, KEYS, Kind, Settings, nearest, unknown_key};
use crate::basics::{Error, Result, text};

/// The name under which a folder's manifest is found.
pub(crate) const NAME: &str = "texkiln.toml";
const VERSION: &str = "1";
const BACKSLASH: &str =
    "in double quotes a backslash begins an escape, so write paths with / or in single quotes";

#[derive(Default)]
pub(crate) struct Manifest {
    pub settings: Settings,
    /// In order of name. Each is a folder of the output.
    pub(in crate::tool::bake) targets: Vec<(String, Settings)>,
    pub(in crate::tool::bake) rules: Vec<Rule>,
}

pub(in crate::tool::bake) struct Rule {
    pub line: usize,
    patterns: GlobSet,
    /// The targets that it holds for; all, if there are none.
    pub targets: Vec<String>,
    pub kind: Option<Kind>,
    pub settings: Settings,
}

impl Rule {
    pub fn matches(&self, name: &str) -> bool {
        self.patterns.is_match(folded(name))
    }
}

/// One spelling for any letter case, and for accents that macOS stores apart from their letters.
pub(in crate::tool::bake) fn folded(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    text.chars().flat_map(char::to_lowercase).nfc().collect()
}

type Value<'a> = Spanned<DeValue<'a>>;

/// A manifest's text, to find lines in.
struct Reader<'a>(&'a str);

impl Reader<'_> {
    fn line(&self, span: Range<usize>) -> usize {
        let before = &self.0.as_bytes()[..span.start.min(self.0.len())];
        1 + before.iter().filter(|&&byte| byte == b'\n').count()
    }

    fn fault(&self, span: Range<usize>, cause: impl std::fmt::Display) -> Error {
        Error::InvalidData(format!("line {}: {cause}", self.line(span)))
    }

    fn syntax(&self, error: &toml::de::Error) -> Error {
        let span = error.span().unwrap_or_default();
        let line = self
            .0
            .lines()
            .nth(self.line(span.clone()) - 1)
            .unwrap_or_default();
        let hint = if line.contains('\\') {
            BACKSLASH
        } else if line.contains(['“', '”', '‘', '’']) {
            "it has curly quotes, so type straight ones"
        } else if line.contains(|c: char| !c.is_ascii() && (c.is_whitespace() || c == '\u{feff}')) {
            "it has a no-break or other unusual space, so type a plain one"
        } else {
            "the file is not valid TOML"
        };
        self.fault(span, format_args!("{}; {hint}", error.message().trim_end()))
    }

    /// The text of one value, or of each in a list.
    fn words(&self, key: &str, value: &Value) -> Result<Vec<String>> {
        let one = |value: &Value| match value.get_ref() {
            DeValue::String(text) if text.contains(char::is_control) => Err(self.fault(
                value.span(),
                format_args!("{key} has a control character; {BACKSLASH}"),
            )),
            DeValue::String(text) => Ok(text.trim().to_owned()),
            DeValue::Integer(number) => Ok(i64::from_str_radix(number.as_str(), number.radix())
                .map_or_else(|_| number.as_str().into(), |number| number.to_string())),
            DeValue::Float(number) => Ok(number.as_str().into()),
            DeValue::Boolean(switch) => Ok(switch.to_string()),
            other => Err(self.fault(
                value.span(),
                format_args!("{key} cannot be a {}", other.type_str()),
            )),
        };
        match value.get_ref().as_array() {
            Some(items) => items.iter().map(one).collect(),
            None => Ok(vec![one(value)?]),
        }
    }

    fn table<'v, 'i>(&self, value: &'v Value<'i>, form: &str) -> Result<&'v DeTable<'i>> {
        let table = value.get_ref().as_table();
        table.ok_or_else(|| self.fault(value.span(), format_args!("write this as {form}")))
    }

    /// A table's settings. It may have the keys `others` too, which are left to the caller.
    fn settings(&self, table: &DeTable, others: &[&str]) -> Result<Settings> {
        let mut pairs: Vec<_> = table.iter().collect();
        pairs.sort_by_key(|(key, _)| key.span().start);
        let mut settings = Settings::new();
        for (key, value) in pairs {
            let name = &**key.get_ref();
            if KEYS.contains(&name) {
                let text = self.words(name, value)?.join(",");
                let checked = settings::check(name, &text);
                checked
                    .map_err(|cause| self.fault(value.span(), format_args!("{name}: {cause}")))?;
                settings.insert(name.into(), text);
            } else if !others.contains(&name) {
                return Err(self.fault(key.span(), unknown_key(name, &[KEYS, others].concat())));
            }
        }
        Ok(settings)
    }

    fn targets(&self, value: &Value) -> Result<Vec<(String, Settings)>> {
        const FORM: &str = "[target.NAME], with the target's settings under it";
        let mut targets: Vec<(String, Settings)> = Vec::new();
        for (key, value) in self.table(value, FORM)? {
            let name = key.get_ref().to_string();
            let plain = |c: char| c.is_alphanumeric() || "-_.+ ".contains(c);
            if name.is_empty() || name.starts_with('.') || !name.chars().all(plain) {
                return Err(self.fault(key.span(), format_args!(
                    "the target {name:?} is to be a folder; name it with letters, digits, - and _"
                )));
            }
            targets.push((name, self.settings(self.table(value, FORM)?, &[])?));
        }
        targets.sort();
        Ok(targets)
    }

    /// As in a `.gitignore`: a pattern with no slash matches at any depth, and one that matches a
    /// folder matches all under it.
    fn patterns(&self, value: &Value) -> Result<GlobSet> {
        let mut set = GlobSetBuilder::new();
        for written in self.words("match", value)? {
            let fault = |cause: &dyn std::fmt::Display| {
                self.fault(
                    value.span(),
                    format_args!("the pattern {written:?} {cause}"),
                )
            };
            let slashed = folded(&written).replace('\\', "/");
            let parts: Vec<_> = slashed
                .split('/')
                .filter(|part| !["", "."].contains(part))
                .collect();
            if parts.is_empty() || parts.contains(&"..") || parts[0].ends_with(':') {
                return Err(fault(&"must name something within the manifest's folder"));
            }
            let anywhere = if slashed.trim_end_matches('/').contains('/') {
                ""
            } else {
                "**/"
            };
            for below in ["", "/**"] {
                let glob = GlobBuilder::new(&format!("{anywhere}{}{below}", parts.join("/")))
                    .literal_separator(true)
                    .build();
                set.add(
                    glob.map_err(|error| fault(&format_args!("is malformed: {}", error.kind())))?,
                );
            }
        }
        set.build()
            .map_err(|error| self.fault(value.span(), error.kind()))
    }

    fn rule(&self, value: &Value, known: &[&str]) -> Result<Rule> {
        let table = self.table(value, "[[rule]], with the rule's settings under it")?;
        let settings = self.settings(table, &["match", "targets", "kind"])?;
        let Some(patterns) = table.get("match") else {
            return Err(self.fault(
                value.span(),
                "the rule needs a pattern, such as match = \"*.png\"",
            ));
        };
        let mut rule = Rule {
            line: self.line(patterns.span()),
            patterns: self.patterns(patterns)?,
            targets: Vec::new(),
            kind: None,
            settings,
        };
        if let Some(targets) = table.get("targets") {
            rule.targets = self.words("targets", targets)?;
            if let Some(name) = rule
                .targets
                .iter()
                .find(|name| !known.contains(&name.as_str()))
            {
                let advice = nearest(name, known).map_or_else(
                    || format!("add [target.{name}]"),
                    |nearest| format!("did you mean {nearest:?}?"),
                );
                return Err(self.fault(
                    targets.span(),
                    format_args!("unknown target {name:?}; {advice}"),
                ));
            }
        }
        if let Some(kind) = table.get("kind") {
            if !rule.targets.is_empty() {
                return Err(self.fault(
                    kind.span(),
                    "a kind holds for every target; give it in a rule without targets",
                ));
            }
            let parsed = self.words("kind", kind)?.join(",").parse();
            rule.kind = Some(parsed.map_err(|error| self.fault(kind.span(), error))?);
        }
        Ok(rule)
    }
}

impl Manifest {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let text = text::decode(bytes)?
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        let reader = Reader(&text);
        let table = DeTable::parse(&text)
            .map_err(|error| reader.syntax(&error))?
            .into_inner();
        if let Some(version) = table.get("version")
            && reader.words("version", version)? != [VERSION]
        {
            return Err(reader.fault(
                version.span(),
                format_args!("this texkiln reads manifests of version {VERSION}; upgrade it"),
            ));
        }
        let mut manifest = Self {
            settings: reader.settings(&table, &["version", "target", "rule"])?,
            ..Self::default()
        };
        if let Some(targets) = table.get("target") {
            manifest.targets = reader.targets(targets)?;
        }
        let known: Vec<_> = manifest
            .targets
            .iter()
            .map(|(name, _)| name.as_str())
            .collect();
        if let Some(rules) = table.get("rule") {
            let list = rules.get_ref().as_array();
            let list = list.ok_or_else(|| {
                reader.fault(
                    rules.span(),
                    "begin each rule with [[rule]], in double brackets",
                )
            })?;
            manifest.rules = list
                .iter()
                .map(|rule| reader.rule(rule, &known))
                .collect::<Result<_>>()?;
        }
        Ok(manifest)
    }
}
