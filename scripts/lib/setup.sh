# shellcheck shell=bash
# Finds or installs what the other scripts need. Everything that is not a system package goes
# under the build folder.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=${CARGO_TARGET_DIR:-$root/target}
[[ $build == /* ]] || build=$PWD/$build
export CARGO_TARGET_DIR=$build
cargo_flags=(--release --locked --manifest-path "$root/Cargo.toml")

say() { printf '%s\n' "$*" >&2; }
has() { command -v "$1" >/dev/null; }

# Runs a command as root, if that needs no password.
as_root() {
    if [[ $(id -u) == 0 ]]; then "$@"; else sudo -n "$@"; fi
}

may_install() { as_root true 2>/dev/null; }

apt_install() {
    has apt-get && may_install || return 1
    say "installing with apt-get: $*"
    as_root apt-get update -qq >&2 || say "apt-get update failed; trying the package lists at hand"
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2
}

# use_python NAME PIP-ARGUMENT...: puts a Python environment with these packages first on PATH.
use_python() {
    local place=$build/python/$1
    shift
    local wanted argument
    wanted=$(python3 --version; for argument; do if [[ -f $argument ]]; then cat "$argument"; else echo "$argument"; fi; done)
    if [[ $(cat "$place/installed" 2>/dev/null) != "$wanted" ]]; then
        say "installing Python packages into $place: $*"
        # Debian's Python cannot put pip into an environment without python3-venv.
        if python3 -m venv --clear "$place" >/dev/null 2>&1; then
            "$place/bin/python" -m pip install --quiet "$@" >&2
        elif python3 -m pip --version >/dev/null 2>&1; then
            python3 -m venv --clear --without-pip "$place"
            python3 -m pip --python "$place/bin/python" install --quiet "$@" >&2
        elif apt_install python3-venv; then
            python3 -m venv --clear "$place"
            "$place/bin/python" -m pip install --quiet "$@" >&2
        else
            say "error: this Python has neither venv nor pip; load or install one that has"
            exit 1
        fi
        printf '%s\n' "$wanted" >"$place/installed"
    fi
    PATH=$place/bin:$PATH
}

use_cmake() {
    local major=0 minor=0
    if has cmake; then
        IFS=. read -r major minor _ < <(cmake --version | sed -n 's/^cmake version //p')
    fi
    ((major > 3 || (major == 3 && minor >= 26))) || use_python cmake 'cmake>=3.26,<4'
    if ! has make; then
        use_python ninja ninja
        export CMAKE_GENERATOR=Ninja
    fi
}

has_hdf5() {
    # Environment modules name the place in several ways.
    local place
    for place in "${HDF5_DIR:-}" "${HDF5_ROOT:-}" "${HDF5_HOME:-}" "${EBROOTHDF5:-}"; do
        if [[ -n $place && -f $place/include/H5pubconf.h ]]; then
            export HDF5_DIR=$place
            # The bindings look in lib/ alone, so a module with only lib64/ gets a stand-in.
            if ! compgen -G "$place/lib/libhdf5.*" >/dev/null && [[ -d $place/lib64 ]]; then
                HDF5_DIR=$build/hdf5-module/$(cksum <<<"$place" | cut -d' ' -f1)
                mkdir -p "$HDF5_DIR"
                ln -sfn "$place/include" "$HDF5_DIR/include"
                ln -sfn "$place/lib64" "$HDF5_DIR/lib"
            fi
            export LD_LIBRARY_PATH=$place/lib:$place/lib64${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
            return 0
        fi
    done
    if [[ -n ${HDF5_DIR:-} ]]; then
        say "error: HDF5_DIR=$HDF5_DIR has no include/H5pubconf.h; correct it or unset it"
        exit 1
    fi
    pkg-config --atleast-version=1.10 hdf5 2>/dev/null
}

install_hdf5() {
    if has apt-get; then
        apt_install libhdf5-dev pkg-config
    elif has dnf && may_install; then
        say "installing with dnf: hdf5-devel pkgconf"
        as_root dnf install -y -q hdf5-devel pkgconf >&2
    elif has brew; then
        say "installing with brew: hdf5 pkgconf"
        brew install hdf5 pkgconf >&2
    else
        return 1
    fi
}

# Uses the HDF5 that is present, else the system's package, else the bundled sources.
# PLAQUE_HDF5=bundled goes straight to the last.
use_hdf5() {
    if ! has cargo; then
        say "error: cargo is not on PATH; install Rust from https://rustup.rs"
        exit 1
    fi
    if [[ ${PLAQUE_HDF5:-} != bundled ]] && { has_hdf5 || { install_hdf5 && has_hdf5; }; }; then
        return
    fi
    if ! compgen -G "$build/release/build/hdf5-metno-src-*/output" >/dev/null; then
        say "building the bundled HDF5 into $build, which takes a few minutes once"
    fi
    use_cmake
    unset HDF5_DIR
    cargo_flags+=(--features bundled-hdf5)
}

# Builds the program, and sets PLAQUE to its path.
build_plaque() {
    use_hdf5
    local quiet=()
    [[ ! -x $build/release/plaque ]] || quiet=(--quiet)
    cargo build "${cargo_flags[@]}" ${quiet[@]+"${quiet[@]}"} --bin plaque
    export PLAQUE=$build/release/plaque
}

# The peers' bindings to SUNDIALS need cmake, libclang and the sparse solver KLU.
use_peer_tools() {
    if [[ ! -f ${SUITESPARSE_INCLUDE_DIR:-/usr/include/suitesparse}/klu.h ]] && ! apt_install libsuitesparse-dev; then
        say "error: the peers need KLU; install SuiteSparse, and set SUITESPARSE_INCLUDE_DIR and SUITESPARSE_LIBRARY_DIR"
        exit 1
    fi
    use_cmake
    use_python libclang libclang
    LIBCLANG_PATH=$(python -c 'import clang, pathlib; print(pathlib.Path(clang.__file__).parent / "native")')
    # That libclang comes without the compiler's own headers.
    BINDGEN_EXTRA_CLANG_ARGS="-I$(cc -print-file-name=include)"
    export LIBCLANG_PATH BINDGEN_EXTRA_CLANG_ARGS
}

# The tests read PDF with poppler's tools.
use_poppler() {
    has pdffonts || apt_install poppler-utils || say "warning: without poppler-utils, the test of PDF is skipped"
}

# Builds the wheel with the maturin in use, and sets `wheel` to its path.
build_wheel() {
    use_cmake
    rm -rf "$build/wheels"
    (cd "$root" && maturin build --release --locked --quiet --out "$build/wheels") >&2
    wheel=$(echo "$build"/wheels/*.whl)
}

# Builds the Python package, and installs it into the environment in use.
install_package() {
    local site
    site=$(python -c 'import sysconfig; print(sysconfig.get_path("platlib"))')
    build_wheel
    # A wheel is a zip file, and this environment may have no pip.
    rm -rf "$site/plaque" "$site"/plaque[-_]*.dist-info
    python -m zipfile --extract "$wheel" "$site"
}

# use_quick_builds FOLDER: for builds from another copy of the sources, under that folder. Cargo would
# take the checkout's compiled crates for theirs, so they get a build folder with only the dependencies.
# The project's own crates are left unoptimised there, which saves minutes.
use_quick_builds() {
    export CARGO_TARGET_DIR=$1/target
    mkdir "$CARGO_TARGET_DIR" "$1/.cargo"
    cp -a "$build/release" "$CARGO_TARGET_DIR"
    forget_own_crates
    printf '[profile.release.package.%s]\nopt-level = 0\n' plaque plaque-{core,sweep,plot,pictures} \
        >"$1/.cargo/config.toml"
}

forget_own_crates() { rm -rf "$CARGO_TARGET_DIR"/release/.fingerprint/plaque-*; }
