//! Every type that a public signature of the library names is itself exported, from the same module.
//!
//! The sources are compared by name. What is marked `#[doc(hidden)]` is not public.

use std::collections::BTreeSet;
use std::path::Path;

use syn::visit::{self, Visit};
use syn::{Attribute, ImplItem, Item, Visibility};

const STANDARD: &str = "Any Box Cell Clone ControlFlow Copy Default Fn FnMut FnOnce Formatter Into Iterator Option Ordering \
    ParseFloatError PartialEq PartialOrd Ref RefCell RefMut Result Self Send Sized String Sync Vec Write BTreeMap";

fn items(pattern: &str) -> Vec<Item> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().to_str().unwrap();
    let paths = glob::glob(&format!("{}/{pattern}", glob::Pattern::escape(root))).unwrap();
    paths.flat_map(|path| syn::parse_file(&std::fs::read_to_string(path.unwrap()).unwrap()).unwrap().items).collect()
}

fn is_hidden(attributes: &[Attribute]) -> bool {
    let says_hidden = |own: &Attribute| own.parse_args::<syn::Ident>().is_ok_and(|word| word == "hidden");
    attributes.iter().any(|own| own.path().is_ident("doc") && says_hidden(own))
}

fn is_shown(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    matches!(visibility, Visibility::Public(_)) && !is_hidden(attributes)
}

/// The names in signatures and in `use` items, and the type parameters among them.
#[derive(Default)]
struct Names {
    used: BTreeSet<String>,
    parameters: BTreeSet<String>,
    /// The one crate whose `use` items count, if not all do.
    source: Option<String>,
}

impl Visit<'_> for Names {
    fn visit_path(&mut self, path: &syn::Path) {
        let mut names = path.segments.iter().map(|segment| segment.ident.to_string());
        self.used.extend(names.find(|name| name.starts_with(char::is_uppercase)));
        visit::visit_path(self, path);
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        let is_from = |source: &String| matches!(&item.tree, syn::UseTree::Path(path) if path.ident == source);
        if self.source.as_ref().is_none_or(is_from) {
            self.visit_use_tree(&item.tree);
        }
    }

    fn visit_use_name(&mut self, name: &syn::UseName) {
        self.used.insert(name.ident.to_string());
    }

    fn visit_type_param(&mut self, parameter: &syn::TypeParam) {
        self.parameters.insert(parameter.ident.to_string());
        visit::visit_type_param(self, parameter);
    }

    fn visit_trait_item_fn(&mut self, function: &syn::TraitItemFn) {
        if !is_hidden(&function.attrs) {
            self.visit_signature(&function.sig);
        }
    }

    fn visit_variant(&mut self, variant: &syn::Variant) {
        if !is_hidden(&variant.attrs) {
            self.visit_fields(&variant.fields);
        }
    }

    fn visit_attribute(&mut self, _: &Attribute) {}

    fn visit_expr(&mut self, _: &syn::Expr) {}
}

impl Names {
    /// Adds what an item shows, if it is exported or belongs to a type that is.
    fn add(&mut self, item: &Item, exported: &BTreeSet<String>) {
        let is_exported =
            |visibility, name: &syn::Ident| is_shown(visibility, &[]) && exported.contains(&name.to_string());
        match item {
            Item::Struct(own) if is_exported(&own.vis, &own.ident) => {
                self.visit_generics(&own.generics);
                own.fields.iter().filter(|own| is_shown(&own.vis, &own.attrs)).for_each(|own| self.visit_field(own));
            }
            Item::Enum(syn::ItemEnum { vis, ident, .. })
            | Item::Trait(syn::ItemTrait { vis, ident, .. })
            | Item::Type(syn::ItemType { vis, ident, .. })
                if is_exported(vis, ident) =>
            {
                self.visit_item(item);
            }
            Item::Fn(own) if is_exported(&own.vis, &own.sig.ident) => self.visit_signature(&own.sig),
            Item::Impl(block) if !is_hidden(&block.attrs) => {
                let syn::Type::Path(owner) = &*block.self_ty else { return };
                if owner.path.segments.iter().all(|segment| !exported.contains(&segment.ident.to_string())) {
                    return;
                }
                self.parameters.extend(block.generics.type_params().map(|parameter| parameter.ident.to_string()));
                for member in &block.items {
                    match member {
                        ImplItem::Fn(own) if is_shown(&own.vis, &own.attrs) => {
                            self.visit_generics(&block.generics);
                            self.visit_signature(&own.sig);
                        }
                        ImplItem::Const(own) if is_shown(&own.vis, &own.attrs) => self.visit_type(&own.ty),
                        ImplItem::Type(own) => self.visit_type(&own.ty),
                        _ => {}
                    }
                }
            }
            _ => {}
        }
    }
}

fn exports(module: &str, folder: Option<&str>) -> BTreeSet<String> {
    let mut names = Names { source: folder.map(|folder| format!("sextant_{folder}")), ..Names::default() };
    let is_module = |item: &&Item| matches!(item, Item::Mod(own) if own.ident == module);
    items("analyzer/src/lib.rs").iter().filter(is_module).for_each(|item| names.visit_item(item));
    names.used
}

fn assert_closed(module: &str, folders: &[&str]) {
    let (exported, mut named) = (exports(module, None), Names::default());
    for folder in folders {
        let own = exports(module, Some(folder));
        items(&format!("{folder}/src/**/*.rs")).iter().for_each(|item| named.add(item, &own));
    }
    let is_known = |name: &&String| named.parameters.contains(*name) || STANDARD.split(' ').any(|own| own == *name);
    let missing: Vec<_> = named.used.difference(&exported).filter(|name| !is_known(name)).collect();
    assert!(named.used.len() > 20, "too few signatures were found: {:?}", named.used);
    assert!(missing.is_empty(), "`sextant::{module}` must export {missing:?}, or hide what names them");
}

#[test]
fn the_types_of_a_domain_are_exported() {
    assert_closed("domain", &["channels", "domains", "ir"]);
}

#[test]
fn the_types_of_a_report_are_exported() {
    assert_closed("report", &["report"]);
}
