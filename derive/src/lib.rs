//! Derives for the traits of `sextant_channels::persist`, which says what they mean.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Data, DeriveInput, Field, Fields, Ident, parse_macro_input, parse_quote};

/// Saves every field. One that is marked `#[persist(skip)]` is loaded as its default.
#[proc_macro_derive(Persist, attributes(persist))]
pub fn persist(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut input = parse_macro_input!(input as DeriveInput);
    let variants: Vec<(TokenStream, &Fields)> = match &input.data {
        Data::Struct(data) => vec![(quote!(Self), &data.fields)],
        Data::Enum(data) => {
            data.variants.iter().map(|syn::Variant { ident, fields, .. }| (quote!(Self::#ident), fields)).collect()
        }
        Data::Union(_) => panic!("a union cannot be saved"),
    };
    let (mut saves, mut loads) = (Vec::new(), Vec::new());
    for (tag, (path, fields)) in variants.iter().enumerate() {
        let (kept, skipped): (Vec<_>, Vec<_>) =
            fields.members().zip(fields.iter()).partition(|(_, field)| !is_marked(field, "skip"));
        let [kept, skipped] = [kept, skipped].map(|all| all.into_iter().map(|pair| pair.0).collect::<Vec<_>>());
        let names: Vec<Ident> = (0..kept.len()).map(|index| format_ident!("field{index}")).collect();
        let save_tag = (variants.len() > 1).then(|| quote!(saver.put(&#tag);));
        saves.push(quote!(#path { #(#kept: #names,)* .. } => { #save_tag #(saver.put(#names);)* }));
        loads.push(quote!(#tag => #path { #(#kept: loader.get(),)* #(#skipped: Default::default(),)* },));
    }
    let tag = if variants.len() > 1 { quote!(loader.get::<usize>()) } else { quote!(0usize) };
    let module = quote!(::sextant_channels::persist);
    input.generics.type_params_mut().for_each(|parameter| parameter.bounds.push(parse_quote!(#module::Persist)));
    let (name, (generics, arguments, conditions)) = (&input.ident, input.generics.split_for_impl());
    quote! {
        #[automatically_derived]
        impl #generics #module::Persist for #name #arguments #conditions {
            fn save(&self, saver: &mut #module::Saver) {
                match self { #(#saves)* }
            }

            fn load(loader: &mut #module::Loader) -> Self {
                match #tag { #(#loads)* _ => unreachable!("a checkpoint has an unknown variant") }
            }
        }
    }
    .into()
}

/// Saves every field but those marked `#[persist(skip)]`. One that is marked `#[persist(within)]` is `Restore` itself.
#[proc_macro_derive(Restore, attributes(persist))]
pub fn restore(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let input = parse_macro_input!(input as DeriveInput);
    let Data::Struct(data) = &input.data else { panic!("only a struct can be restored") };
    let module = quote!(::sextant_channels::persist);
    let kept = data.fields.members().zip(&data.fields).filter(|(_, field)| !is_marked(field, "skip"));
    let (saves, loads): (Vec<_>, Vec<_>) = kept
        .map(|(member, field)| match is_marked(field, "within") {
            true => (
                quote!(#module::Restore::save_changes(&self.#member, saver)),
                quote!(#module::Restore::load_changes(&mut self.#member, loader)),
            ),
            false => (quote!(saver.put(&self.#member)), quote!(self.#member = loader.get())),
        })
        .unzip();
    let (name, (generics, arguments, conditions)) = (&input.ident, input.generics.split_for_impl());
    quote! {
        #[automatically_derived]
        impl #generics #module::Restore for #name #arguments #conditions {
            fn save_changes(&self, saver: &mut #module::Saver) { #(#saves;)* }

            fn load_changes(&mut self, loader: &mut #module::Loader) { #(#loads;)* }
        }
    }
    .into()
}

fn is_marked(field: &Field, mark: &str) -> bool {
    let mut marks = field.attrs.iter().filter(|attribute| attribute.path().is_ident("persist"));
    marks.any(|attribute| attribute.parse_args::<Ident>().is_ok_and(|word| word == mark))
}
