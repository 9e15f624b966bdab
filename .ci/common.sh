# What the scripts in this directory share. They source it from the root of the repository.
# shellcheck shell=bash

root=$PWD

fail() {
    echo "error: $*" >&2
    exit 1
}

# Installs those of the named Debian packages that are missing, as root or through sudo.
install_missing() {
    local package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || apt=(sudo "${apt[@]}")
    "${apt[@]}" update
    "${apt[@]}" install --yes --no-install-recommends "${missing[@]}"
}

install_linters() {
    { cargo fmt --version && cargo clippy --version; } || rustup component add rustfmt clippy
}

# Lets cargo build the standard library for any target, with `-Zbuild-std`.
enable_build_std() {
    local sysroot version copy
    sysroot=$(rustc --print sysroot)
    version=$(rustc --version | cut -d' ' -f2)
    copy=$root/target/rust-$version
    export RUSTC_BOOTSTRAP=1
    [[ ! -d $sysroot/lib/rustlib/src/rust/library ]] || return 0
    if ! command -v micromamba >/dev/null; then
        rustup component add rust-src
        return
    fi
    # Cargo looks for the source inside the toolchain, so conda-forge's goes into a copy of that.
    if [[ ! -e $copy/ready ]]; then
        rm -rf "$copy"
        micromamba create --quiet --yes --prefix "$copy" -c conda-forge --no-deps "rust-src=$version"
        cp -a "$sysroot/bin" "$sysroot/lib" "$copy"
        touch "$copy/ready"
    fi
    export PATH=$copy/bin:$PATH
}
