//! Tells WGSL where the fields of a Rust struct are, for kernels that read it from an array of
//! 32-bit words.

/// WGSL constants that give each struct's size and its fields' offsets, in words.
/// `layouts!(Edge { ends, cost })` declares `EDGE_WORDS`, `EDGE_ENDS` and `EDGE_COST`.
macro_rules! layouts {
    ($($type:ident { $($field:ident),* $(,)? }),+ $(,)?) => {
        [$(
            $crate::device::layout::declare(stringify!($type), "words", size_of::<$type>()),
            $($crate::device::layout::declare(
                stringify!($type),
                stringify!($field),
                std::mem::offset_of!($type, $field),
            ),)*
        )+]
        .concat()
    };
}
pub(crate) use layouts;

/// One constant of [`layouts!`].
pub(crate) fn declare(owner: &str, field: &str, bytes: usize) -> String {
    let name = format!("{owner}_{field}").to_uppercase();
    format!("const {name} = i32({});\n", bytes / 4)
}
