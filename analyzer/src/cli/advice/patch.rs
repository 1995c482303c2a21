//! Writes settings into the text of a configuration, and leaves the rest of that text as it is.

use std::collections::HashSet;

use sextant_report::text::Diagnostic;
use toml_edit::{Array, DocumentMut, InlineTable, Item, Key, RawString, Table, TableLike, Value};

use crate::config::{self, Layer};

const ASSUMPTION: &str = "# Assumption: a proof relies on this, so make sure that it holds.\n";
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Each setting is a `KEY=TOML_VALUE`, as `--set` takes it. An assumption is marked by a comment.
pub fn with_settings(toml_text: &str, settings: &[String], is_assumption: bool) -> Result<String, Diagnostic> {
    let body = toml_text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(toml_text);
    let plain = body.replace("\r\n", "\n");
    let as_file = |text: &str| config::combine(&[Layer::text("sextant.toml", text.into())]);
    as_file(&plain)?;
    let refuse = |error: toml_edit::TomlError| {
        Diagnostic::error(format!("cannot edit the configuration: {}", error.message().trim_end()))
    };
    let mut document: DocumentMut = plain.parse().map_err(refuse)?;
    for setting in settings {
        config::combine(&[Layer::set(setting)?])?;
        let (key, value) = Layer::split(setting)?;
        let (path, value) = (Key::parse(key).map_err(refuse)?, value.parse().map_err(refuse)?);
        let path: Vec<&str> = path.iter().map(Key::get).collect();
        let path = as_written(document.as_table(), &path);
        // A first table goes after the comments that end the file, which may be all that it has.
        let closing = document.trailing().as_str().unwrap_or_default().to_owned();
        if document.is_empty() && !closing.is_empty() {
            document.set_trailing("");
            document.decor_mut().set_prefix(format!("{}\n", closing.trim_end()));
        }
        put(document.as_table_mut(), &path, value, false);
        if is_assumption {
            mark(document.as_table_mut(), &path);
        }
    }
    let edited = document.to_string();
    as_file(&edited)?;
    Ok(toml_text[..toml_text.len() - body.len()].to_owned() + &with_endings_of(body, &edited))
}

/// The file may spell the input `"car.gear"` as a dotted key.
fn as_written<'a>(root: &Table, path: &[&'a str]) -> Vec<&'a str> {
    let has = |path: &[&str]| {
        let last = path.split_last().and_then(|(last, tables)| {
            tables.iter().try_fold(root as &dyn TableLike, |table, key| table.get(key)?.as_table_like())?.get(last)
        });
        last.is_some()
    };
    let dotted: Vec<&str> = path.iter().flat_map(|key| key.split('.')).collect();
    if !has(path) && has(&dotted) { dotted } else { path.to_vec() }
}

/// `is_inline` tells whether the table stands in braces.
fn put(table: &mut dyn TableLike, path: &[&str], value: Value, is_inline: bool) {
    let Some((&key, rest)) = path.split_first() else { return };
    if rest.is_empty() {
        return match table.get_mut(key) {
            Some(old) => replace(old, value),
            None => _ = table.insert(key, Item::Value(value)),
        };
    }
    if !table.get(key).is_some_and(Item::is_table_like) {
        let mut inner = Table::new();
        inner.set_implicit(true);
        inner.set_dotted(table.is_dotted());
        table.insert(key, if is_inline { Item::Value(InlineTable::new().into()) } else { Item::Table(inner) });
    }
    let Some(inner) = table.get_mut(key) else { return };
    let is_braced = inner.is_inline_table();
    if let Some(inner) = inner.as_table_like_mut() {
        put(inner, rest, value, is_braced);
    }
    // The spaces of a table on several lines hold its comments.
    if let Some(braced) = inner.as_inline_table_mut().filter(|own| !own.to_string().contains('\n')) {
        braced.fmt();
    }
}

/// A list that only grows keeps its items, with their comments.
fn replace(old: &mut Item, mut new: Value) {
    let known = old.clone().into_value().ok().and_then(|own| own.as_array().cloned());
    let added = known.zip(new.as_array()).and_then(|(known, all)| {
        let is_kept = known.len() <= all.len() && known.iter().zip(all).all(|(a, b)| is_same(a, b));
        is_kept.then(|| Vec::from_iter(all.iter().skip(known.len()).cloned()))
    });
    match (&mut *old, added) {
        (Item::Value(Value::Array(list)), Some(added)) => added.into_iter().for_each(|item| append(list, item)),
        (Item::ArrayOfTables(list), Some(added)) if added.iter().all(Value::is_inline_table) => {
            list.extend(added.into_iter().filter_map(|item| Item::Value(item).into_table().ok()));
        }
        _ => {
            *new.decor_mut() = old.as_value().map(|own| own.decor().clone()).unwrap_or_default();
            *old = Item::Value(new);
        }
    }
}

fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::InlineTable(a), Value::InlineTable(b)) => {
            a.len() == b.len() && a.iter().all(|(key, own)| b.get(key).is_some_and(|other| is_same(own, other)))
        }
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b)),
        (Value::String(a), Value::String(b)) => a.value() == b.value(),
        (Value::Integer(a), Value::Integer(b)) => a.value() == b.value(),
        (Value::Float(a), Value::Float(b)) => a.value() == b.value(),
        (Value::Boolean(a), Value::Boolean(b)) => a.value() == b.value(),
        _ => false,
    }
}

fn text(raw: Option<&RawString>) -> &str {
    raw.and_then(RawString::as_str).unwrap_or_default()
}

/// In a list with a line for each item, the new one gets a line too.
fn append(list: &mut Array, mut item: Value) {
    let mut closing = text(Some(list.trailing())).to_owned();
    let mut indent = "    ".to_owned();
    if let Some(last) = list.iter_mut().last() {
        closing.insert_str(0, text(last.decor().suffix()));
        last.decor_mut().set_suffix("");
        text(last.decor().prefix()).rsplit_once('\n').inspect(|own| indent = own.1.to_owned());
    }
    let (prefix, closing) = match closing.rsplit_once('\n') {
        Some((comments, margin)) => (format!("{comments}\n{indent}"), format!("\n{margin}")),
        None => (if list.is_empty() { "" } else { " " }.to_owned(), closing),
    };
    item.decor_mut().set_prefix(prefix);
    item.decor_mut().set_suffix("");
    list.push_formatted(item);
    list.set_trailing(closing);
}

/// Puts the comment above the line that holds a key.
fn mark(table: &mut Table, path: &[&str]) {
    let Some((mut key, item)) = path.first().and_then(|key| table.get_key_value_mut(key)) else { return };
    let decor = match item {
        Item::Table(inner) if path.len() > 1 => return mark(inner, &path[1..]),
        Item::ArrayOfTables(list) => list.iter_mut().last().map(Table::decor_mut),
        _ => Some(key.leaf_decor_mut()),
    };
    let Some(decor) = decor else { return };
    let before = text(decor.prefix()).to_owned();
    if !before.contains(ASSUMPTION) {
        let (lines, indent) = before.split_at(before.rfind('\n').map_or(0, |end| end + 1));
        decor.set_prefix(format!("{lines}{indent}{ASSUMPTION}{indent}"));
    }
}

/// A line keeps its ending, and a new one gets that of the first.
fn with_endings_of(original: &str, edited: &str) -> String {
    let lines = || original.split_inclusive('\n');
    let is_windows = lines().next().is_some_and(|line| line.ends_with("\r\n"));
    let others: HashSet<&str> = lines()
        .filter(|line| line.ends_with('\n') && line.ends_with("\r\n") != is_windows)
        .flat_map(str::lines)
        .collect();
    let ended = |line| format!("{line}{}", if is_windows != others.contains(line) { "\r\n" } else { "\n" });
    edited.lines().map(ended).collect()
}

/// A unified diff, for `patch -p1` or `git apply`. Without `old` it creates the file.
pub fn diff(name: &str, old: Option<&str>, new: &str) -> String {
    // The tab ends a name that has spaces.
    let end = if name.contains(' ') { "\t" } else { "" };
    let from = old.map_or("/dev/null".to_owned(), |_| format!("a/{name}{end}"));
    let changes = similar::TextDiff::from_lines(old.unwrap_or_default(), new);
    changes.unified_diff().header(&from, &format!("b/{name}{end}")).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edited(text: &str, setting: &str, is_assumption: bool) -> String {
        with_settings(text, &[setting.into()], is_assumption).unwrap().replace(ASSUMPTION, "#!\n")
    }

    #[test]
    fn a_key_is_written_where_and_as_the_file_has_its_table() {
        let gear = "environment.inputs.\"car.gear\"=[0, 6]";
        for (before, after) in [
            ("", "[environment.inputs]\n#!\n\"car.gear\" = [0, 6]\n"),
            ("entry = 'f' # why", "entry = 'f' # why\n\n[environment.inputs]\n#!\n\"car.gear\" = [0, 6]\n"),
            (
                "[environment.inputs]\n# raw\n  car.gear = [0, 9]  # sheet\n",
                "[environment.inputs]\n# raw\n  #!\n  car.gear = [0, 6]  # sheet\n",
            ),
            (
                "[environment]\ninputs = { a = [0, 1] } # x\n",
                "[environment]\n#!\ninputs = { a = [0, 1], \"car.gear\" = [0, 6] } # x\n",
            ),
            (
                "environment.max-ticks = 5\n",
                "environment.max-ticks = 5\n#!\nenvironment.inputs.\"car.gear\" = [0, 6]\n",
            ),
        ] {
            assert_eq!(edited(before, gear, true), after);
            assert_eq!(edited(&after.replace("#!\n", ASSUMPTION), gear, true), after);
        }
        assert_eq!(edited("# mine\n", "entry=step", false), "# mine\nentry = \"step\"\n");
    }

    #[test]
    fn a_list_that_grows_keeps_its_comments() {
        let both = "environment.mmio=[{ start = 32, size = 4 }, { start = 0x80, size = 1 }]";
        for (before, after) in [
            (
                "[environment]\nmmio = [\n  { start = 0x20, size = 4 }, # port\n]\n",
                "[environment]\nmmio = [\n  { start = 0x20, size = 4 }, # port\n  { start = 0x80, size = 1 },\n]\n",
            ),
            (
                "[environment]\nmmio = [\n  { start = 0x20, size = 4 } # port\n]\n",
                "[environment]\nmmio = [\n  { start = 0x20, size = 4 }, # port\n  { start = 0x80, size = 1 }\n]\n",
            ),
            (
                "[[environment.mmio]] # port\nstart = 32\nsize = 4\n",
                "[[environment.mmio]] # port\nstart = 32\nsize = 4\n\n[[environment.mmio]]\nstart = 0x80\nsize = 1\n",
            ),
        ] {
            assert_eq!(edited(before, both, false), after);
        }
    }

    #[test]
    fn the_encoding_and_the_line_endings_stay() {
        let text = edited("\u{feff}# a\r\n# b\nversion = 1\r\n", "effort=quick", false);
        assert_eq!(text, "\u{feff}# a\r\n# b\nversion = 1\r\neffort = \"quick\"\r\n");
    }

    #[test]
    fn a_bad_file_or_setting_is_refused() {
        for (text, setting, cause) in
            [("entry = ", "effort=quick", "string"), ("", "efort=quick", "efort"), ("", "effort", "KEY=VALUE")]
        {
            let message = with_settings(text, &[setting.into()], false).unwrap_err().message;
            assert!(message.contains(cause), "{message}");
        }
    }
}
