//! Keys and values in TOML, as a setting that Sextant proposes spells them.

use toml::de::{DeTable, DeValue};

use super::layer::{self, Layer, quote};

/// One part of a dotted key.
pub fn key_part(name: &str) -> String {
    let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_bare { name.into() } else { quote(name) }
}

/// The items that the layers give to the list at a key of bare parts.
pub fn items(layers: &[Layer], key: &str) -> Vec<String> {
    let root = DeValue::Table(layer::merged(DeTable::new(), layers).expect("the layers were read before"));
    match key.split('.').try_fold(&root, |table, part| Some(table.get(part)?.get_ref())) {
        Some(DeValue::Array(items)) => items.iter().map(|item| spell(item.get_ref())).collect(),
        only => only.map(spell).into_iter().collect(),
    }
}

fn spell(value: &DeValue) -> String {
    match value {
        DeValue::String(text) => quote(text),
        DeValue::Integer(integer) => integer.to_string(),
        DeValue::Float(float) => float.to_string(),
        DeValue::Boolean(truth) => truth.to_string(),
        DeValue::Datetime(time) => time.to_string(),
        DeValue::Array(items) => {
            format!("[{}]", Vec::from_iter(items.iter().map(|own| spell(own.get_ref()))).join(", "))
        }
        DeValue::Table(table) => {
            let entries =
                table.iter().map(|(key, own)| format!("{} = {}", key_part(key.get_ref()), spell(own.get_ref())));
            format!("{{ {} }}", Vec::from_iter(entries).join(", "))
        }
    }
}
