# shellcheck shell=bash
# For the scripts that build for another platform. They source this file from the project's root.

# Makes `cargo ... "${cargo_flags[@]}" --target $1` work, given `rust_flags` as RUSTFLAGS. It takes the
# target from rustup, or where that fails, builds the standard library with Debian's Rust.
rust_for_target() {
    local root
    root=$(realpath -m "${CARGO_TARGET_DIR:-target}/debian-rust")
    cargo_flags=()
    rust_flags=()
    if [[ ! -e $root/unpacked ]] && ! has_target "$1"; then
        timeout 60 rustup target add "$1" || true
    fi
    if has_target "$1"; then
        unset RUSTC RUSTC_BOOTSTRAP
        return
    fi
    [[ -e $root/unpacked ]] || unpack_debians_rust "$root" "$1"
    printf '#!/bin/sh\nLD_LIBRARY_PATH=%q exec %q "$@"\n' \
        "$(echo "$root"/usr/lib/*-linux-gnu)" "$root/usr/bin/rustc" >"$root/rustc"
    chmod +x "$root/rustc"
    export RUSTC=$root/rustc RUSTC_BOOTSTRAP=1
    # Paths in panic messages would name this machine's folders.
    rust_flags+=("--sysroot=$root/usr" "--remap-path-prefix=$root=")
    if [[ $1 == wasm32-* ]]; then
        cargo_flags+=("-Zbuild-std=std,panic_abort")
        rust_flags+=("-Clinker=$(rustc --print target-libdir)/../bin/rust-lld")
    else
        cargo_flags+=(-Zbuild-std)
    fi
}

# Gives `rust_flags` to every later cargo.
export_rust_flags() {
    CARGO_ENCODED_RUSTFLAGS=$(IFS=$'\x1f' && echo "${rust_flags[*]}")
    export CARGO_ENCODED_RUSTFLAGS
}

has_target() { [[ -d $(rustc --print sysroot)/lib/rustlib/$1 ]]; }

# Debian's newer Rust comes with the standard library's source. Its packages are unpacked, not
# installed, so that they replace nobody's Rust.
unpack_debians_rust() {
    local root=$1 package packages=(rustc-web rust-web-src libstd-rust-web-dev)
    if ! apt-cache show rustc-web >/dev/null 2>&1; then
        echo "This Rust has no $2 target. Add it with rustup, or run apt-get update on Debian." >&2
        exit 1
    fi
    echo "Unpacking Debian's rustc-web into $root, as rustup cannot add $2" >&2
    # The compiler's own libraries have its version in their names, and LLVM's.
    package=$(apt-cache depends libstd-rust-web-dev | grep -om1 'libstd-rust-web-[0-9.]\+')
    packages+=("$package" "$(apt-cache depends "$package" | grep -om1 'libllvm[0-9]\+')" libz3-4 libedit2 libxml2)
    rm -rf "$root" && mkdir -p "$root"
    (cd "$root" && apt-get download -qq "${packages[@]}")
    for package in "$root"/*.deb; do
        dpkg -x "$package" "$root" && rm "$package"
    done
    touch "$root/unpacked"
}
