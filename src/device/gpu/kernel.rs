//! A kernel's WGSL, put together from shared files and from declarations that Rust generates, so
//! that every constant and parameter has one source.

/// Invocations in a workgroup.
pub(super) const WORKGROUP: u32 = 64;

/// One stage. Its last file defines `fn run(index: i32)` and binds storage buffers from 1 up.
#[derive(Debug)]
pub(crate) struct Kernel {
    pub name: &'static str,
    /// Declares the `Params` struct and the constants.
    pub prelude: fn() -> String,
    pub files: &'static [&'static str],
}

impl Kernel {
    pub fn source(&self) -> String {
        let mut source = format!("const WORKGROUP = {WORKGROUP};\n{}", (self.prelude)());
        source += include_str!("../../../shaders/gpu/common.wgsl");
        source.extend(self.files.iter().copied());
        source
    }
}

/// A kernel's uniform values. Make one with [`params!`].
pub(crate) trait Params: bytemuck::Pod {
    /// The WGSL struct. It starts with the `first` and `count` of the dispatch.
    const WGSL: &str;
}

/// Defines a struct of `i32` fields, and its WGSL twin.
macro_rules! params {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        pub(crate) struct $name {
            $($(#[$field_doc])* pub $field: i32,)+
        }

        impl $crate::device::gpu::Params for $name {
            const WGSL: &str =
                concat!("struct Params { first: i32, count: i32, ", $(stringify!($field), ": i32, ",)+ "}\n");
        }
    };
}
pub(crate) use params;

/// A value that WGSL can spell.
pub(crate) trait Literal {
    fn wgsl(&self) -> String;
}

macro_rules! integers {
    ($($type:ty),+) => {$(
        impl Literal for $type {
            fn wgsl(&self) -> String {
                format!("i32({self})")
            }
        }
    )+};
}
integers!(u8, u16, i32, usize);

impl Literal for u32 {
    fn wgsl(&self) -> String {
        format!("{self}u")
    }
}

/// Two to four scalars make a vector, and anything else an array.
impl<T: Literal, const N: usize> Literal for [T; N] {
    fn wgsl(&self) -> String {
        let items: Vec<_> = self.iter().map(T::wgsl).collect();
        if (2..=4).contains(&N) && !items[0].contains(',') {
            format!("vec{N}({})", items.join(", "))
        } else {
            format!("array({})", items.join(", "))
        }
    }
}

/// WGSL declarations of Rust constants, under the same names.
macro_rules! constants {
    ($($name:ident),+ $(,)?) => {
        [$(format!("const {} = {};\n", stringify!($name), $crate::device::gpu::Literal::wgsl(&$name))),+].concat()
    };
}
pub(crate) use constants;

/// Defines kernels from files in `shaders/`, and `ALL`, which lists them for tests. A file is in
/// the first folder unless written `folder::file`. `(NAME = value)` adds a constant.
macro_rules! kernels {
    (
        $folder:literal, $prelude:expr;
        $($name:ident $(($constant:ident = $value:literal))? = $($($file:ident)::+)+;)+
    ) => {
        $(pub(crate) static $name: $crate::device::gpu::Kernel = $crate::device::gpu::Kernel {
            name: concat!($folder, "/", stringify!($name)),
            prelude: $prelude,
            files: &[
                $(concat!("const ", stringify!($constant), " = ", $value, ";\n"),)?
                $($crate::device::gpu::kernels!(@file $folder, $($file)::+),)+
            ],
        };)+

        #[cfg(test)]
        pub(crate) static ALL: &[&$crate::device::gpu::Kernel] = &[$(&$name),+];
    };
    (@file $folder:expr, $file:ident) => {
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/", $folder, "/", stringify!($file), ".wgsl"))
    };
    (@file $default:expr, $folder:ident::$file:ident) => {
        $crate::device::gpu::kernels!(@file stringify!($folder), $file)
    };
}
pub(crate) use kernels;
