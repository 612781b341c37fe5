# shellcheck shell=bash
# Knows whether the slow checks are due. For each, .ci/passed holds a digest of the files that it depended on when
# it last passed. That file is committed, so a fresh clone knows too.

# What can break a check and still pass scripts/test, which builds and tests the sources themselves.
inputs_of() {
    local files=('*Cargo.toml' '*Cargo.lock' .cargo 'rust-toolchain*' '*build.rs' scripts/lib scripts/test)
    case $1 in
    installs)
        files+=(pyproject.toml .gitignore '*LICENSE-*' 'scripts/test-install' scripts/test-pip scripts/test-wheel
            tests/test_installed.py 'tests/brakes.*' tests/conftest.py tests/requirements.txt python/plaque/__main__.py)
        # A package must hold every module, and every file that its sources take in.
        git ls-files --cached --others --exclude-standard python || return
        git grep --untracked -E 'include(_str|_bytes)?!|#\[path' -- '*.rs' || [[ $? == 1 ]] || return
        ;;
    peers) files+=(benches/peers/src rustfmt.toml) ;;
    esac
    local names
    names=$(git ls-files --cached --others --exclude-standard -- "${files[@]}" | LC_ALL=C sort) || return
    printf '%s\n' "$names"
    git hash-object --stdin-paths <<<"$names"
}

# Prints the check's line of .ci/passed, or fails if it cannot tell.
record_of() {
    local inputs
    inputs=$(inputs_of "$1" 2>/dev/null) && printf '%s %s\n' "$1" "$(git hash-object --stdin <<<"$inputs")"
}

is_due() {
    local record
    ! { record=$(record_of "$1") && grep -sqxF "$record" .ci/passed; }
}

note_as_passed() {
    local records
    records=$(grep -sv "^$1 " .ci/passed; record_of "$1") || return 0
    LC_ALL=C sort <<<"$records" >.ci/passed
}
